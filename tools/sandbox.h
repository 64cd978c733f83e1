/* A pcscd of our own, which sees no other reader and which no other program sees. */
#ifndef TACHOSIM_TOOLS_SANDBOX_H
#define TACHOSIM_TOOLS_SANDBOX_H

#include <signal.h>

#include "common/file.h"

enum { SANDBOX_CARDS_MAX = 16 /* PCSCLITE_MAX_READERS_CONTEXTS */ };
enum reader_kind { READER_VPCD, READER_SERIAL };

struct reader_name {
    char text[48];
};

struct sandbox {
    enum reader_kind reader;
    size_t cards;
    struct path folder, program, driver, socket, log;
    bool isolated, made_run_folder;
    int refusal;   /* why there are no namespaces */
    unsigned port; /* of the first card */
    pid_t pcscd;
    int gate, configuration, drivers[SANDBOX_CARDS_MAX / 2];
};

bool sandbox_find_pcscd(struct path *program, struct error *error);
bool sandbox_find_driver(enum reader_kind reader, struct path *driver, struct error *error);
/* 0 when this process could have namespaces; else why not, as an errno. */
int sandbox_probe_namespaces(void);
/* Whether nothing listens on the port yet. */
bool sandbox_port_is_free(unsigned port);

/* Leaves pcscd waiting at the gate, so that the daemon can be started first. */
bool sandbox_open(struct sandbox *sandbox, enum reader_kind reader, size_t cards, struct error *error);
/* In a child: lets it reach vpcd's ports. */
bool sandbox_join(const struct sandbox *sandbox);
bool sandbox_start_pcscd(struct sandbox *sandbox, struct error *error);
void sandbox_close(struct sandbox *sandbox);

struct reader_name sandbox_reader_name(const struct sandbox *sandbox, size_t card);
/* In a child: out of reach of Ctrl-C, and gone when its parent goes. */
void helper_detach(pid_t parent, int death_signal);

#endif
