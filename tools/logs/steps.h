/* A log as the card's own decoder sees it. A step is a command together with its GET RESPONSE commands. */
#ifndef TACHOSIM_TOOLS_LOGS_STEPS_H
#define TACHOSIM_TOOLS_LOGS_STEPS_H

#include "common/base/json.h"
#include "profiles/schema/layout.h"
#include "simd/card/card.h"
#include "tools/logs/log.h"

enum { PARTS_MAX = 24 };

struct log_step {
    struct log_item parts[PARTS_MAX]; /* a reset or a choice of protocol is a step of one part */
    size_t count;
    struct exchange exchange;
    status_word status; /* the last part's; 0 for none */
    struct writer data; /* of all parts, as they came */
    struct bytes plain; /* the same without secure messaging */
    bool is_encrypted;
    size_t read_from;      /* of a read: where the reads began that lead up to it without a gap */
    size_t signature_size; /* in generation 2; 0 until the card's certificate has shown its curve */
    uint8_t buffer[APDU_DATA_MAX];
};

/* It knows of the card only what the log has shown, and takes it for a driver card until then. */
struct follower {
    const struct foreign_log *log;
    struct log_step step;
    struct log_item next;
    bool has_next, knows_type, out_of_memory;
    enum app generation; /* of the authentication that is under way, or would be */
    struct card card;    /* its image has the files' names and sizes */
    struct capacities capacities;
    size_t read_until;
    uint8_t content[FILE_SIZE_MAX + 1]; /* of the current file */
};

/* follow.c. It starts at the log's beginning. */
struct follower *follower_new(const struct foreign_log *log, struct error *error);
/* False at the end. */
bool follower_next(struct follower *follower);
/* False when memory ran out on the way. */
bool follower_free(struct follower *follower, struct error *error);

/* fields.c: the fields that the step's read has completed, by their names. */
json_t *fields_of_step(struct follower *follower);

/* entries.c: one part of the step, as an entry of the log. `catalogue` gives a refusal its clause. */
json_t *entry_of_part(struct follower *follower, size_t part, const json_t *catalogue);

/* symptoms.c */
struct symptom {
    bool (*shows)(const struct log_step *step);
    const char *kind, *message, *requirement, *cause;
};

/* Null when the answer has the form that its command asks for, as a plain refusal has. */
const struct symptom *symptom_of(const struct log_step *step);
/* The command has the form of T=0, and the card answered as under T=1. */
bool step_shows_mismatch(const struct log_step *step);
bool file_has_no_fixed_size(const struct card_file *file);

/* diagnosis.c */
struct diagnosis {
    json_t *failure;        /* null when nothing went wrong */
    size_t first, last;     /* the numbers of its exchanges; 0 for a PC/SC error between two */
    size_t habits;          /* refusals that terminals bring about on purpose, before it */
    enum protocol protocol; /* the card's, as far as its answers show it */
    enum card_type type;    /* 0 when the log does not show it */
};

bool diagnose(const struct foreign_log *log, const json_t *catalogue, struct diagnosis *diagnosis, struct error *error);

#endif
