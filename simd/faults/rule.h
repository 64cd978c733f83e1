/* A fault rule: what it matches, when it fires and what it does. docs/faults.md has the grammar. */
#ifndef TACHOSIM_SIMD_FAULTS_RULE_H
#define TACHOSIM_SIMD_FAULTS_RULE_H

#include "simd/card/card.h"

#define FOREVER UINT64_MAX

enum { RULE_TEXT_MAX = 1024, RULE_NAME_MAX = 40, RULE_PATTERN_MAX = 64, RULE_DATA_MAX = 256, UNSET = -1 };

enum breakage {
    BREAK_NONE,
    BREAK_MAC,
    BREAK_ORDER,
    BREAK_PLAIN,
    BREAK_PADDING,
    BREAK_COUNTER,
    BREAK_TOKEN,
    BREAK_SIGNATURE
};

enum line_fault {
    LINE_NONE,
    LINE_CHECKSUM,
    LINE_LOST,
    LINE_REPEAT,
    LINE_SEQUENCE,
    LINE_MUTE,
    LINE_PPS_REFUSE,
    LINE_PPS_MUTE,
    LINE_ATR_CHECKSUM,
};

/* What a link that carries bytes does wrong with one answer. */
struct line_action {
    enum line_fault fault;
    unsigned extensions; /* waiting time extensions under T=1, NULL bytes under T=0 */
};

struct fault_action {
    long status, tear, flip, truncate; /* or UNSET */
    uint64_t delay, mute, absence;     /* microseconds */
    bool muted, ejects, resets, after, on_wire, replaces_data;
    enum breakage breakage;
    struct line_action line;
    size_t data_size;
    uint8_t data[RULE_DATA_MAX]; /* for the response, or the ATR */
};

struct fault_match {
    long card, app, secure, file_id; /* or UNSET */
    enum command command;            /* COMMAND_UNKNOWN for any */
    char file_name[FILE_NAME_MAX];
    long first_offset, last_offset;
    size_t pattern_size;
    uint8_t pattern[RULE_PATTERN_MAX], mask[RULE_PATTERN_MAX];
};

struct fault_trigger {
    unsigned nth, every, times; /* 0 when not given */
    double chance;
    char after[RULE_NAME_MAX];
};

struct fault_rule {
    struct fault_match match;
    uint64_t matches, hits;
    struct fault_trigger trigger;
    size_t after_index;
    struct random random;
    struct fault_action action;
    char name[RULE_NAME_MAX];
    char text[RULE_TEXT_MAX];
};

bool rule_parse(const char *text, struct fault_rule *rule, struct error *error);
bool rule_needs_line(const struct fault_rule *rule);
/* A null exchange is a reset. */
bool rule_matches(const struct fault_rule *rule, unsigned card, const struct exchange *exchange);

#endif
