/* Command lines and their help, from one table. Options are never abbreviated, so a new one breaks no script. */
#ifndef TACHOSIM_COMMON_CLI_ARGUMENTS_H
#define TACHOSIM_COMMON_CLI_ARGUMENTS_H

#include <stdio.h>

#include "common/base/bytes.h"

struct output_kind;

struct option_spec {
    const char *name;
    const char *value; /* what it takes; null for a switch */
    const char *help;
    char letter;
    bool repeats;
    const struct output_kind *writes; /* when its value is a file to write */
};

struct usage {
    const char *name, *synopsis, *summary, *details, *example;
    const struct option_spec *const *options; /* ends with a null pointer */
    size_t least_operands, most_operands;
    bool operands_end_options; /* they are another program's command line */
};

struct given_option {
    const struct option_spec *option;
    const char *value;
};

struct arguments {
    struct given_option *options;
    size_t option_count;
    char **operands; /* ends with a null pointer */
    size_t operand_count;
    bool help;
};

/* The kinds and their guard are in profiles/files/output.h, which can recognise cards and downloads. */
struct output_kind {
    bool (*guard)(const struct given_option *output, const struct usage *usage, const struct arguments *arguments,
                  struct error *error);
    unsigned spared; /* what the guard does not let it replace */
};

/* Also checks the files that the words name; see named_files.h. */
bool arguments_parse(const struct usage *usage, char **words, struct arguments *arguments, struct error *error);
void arguments_free(struct arguments *arguments);
/* The value, or "" for a switch; null when the option was not given. */
const char *argument(const struct arguments *arguments, const struct option_spec *option);
/* Walks the values of an option that repeats. Start with `position` at 0. */
const char *argument_next(const struct arguments *arguments, const struct option_spec *option, size_t *position);
size_t argument_count(const struct arguments *arguments, const struct option_spec *option);
/* Leaves `value` alone when the option was not given. */
bool argument_number(const struct arguments *arguments, const struct option_spec *option, unsigned least, unsigned most,
                     unsigned *value, struct error *error);
bool argument_choice(const struct arguments *arguments, const struct option_spec *option, const char *const *choices,
                     unsigned *index, struct error *error);
bool arguments_exclude(const struct arguments *arguments, const struct option_spec *one,
                       const struct option_spec *other, struct error *error);
void usage_print(const struct usage *usage, FILE *out);

#endif
