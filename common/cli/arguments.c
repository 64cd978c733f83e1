#include "common/cli/arguments.h"

#include <stdlib.h>
#include <string.h>

#include "common/base/words.h"
#include "common/cli/named_files.h"

static const struct option_spec help_option = {"help", NULL, "show this help", 'h', true};

static bool names_option(const char *word, const struct option_spec *option)
{
    size_t size = strlen(option->name);

    if (word[1] != '-')
        return word[1] == option->letter && (!word[2] || option->value);
    return strncmp(word + 2, option->name, size) == 0 && (!word[2 + size] || word[2 + size] == '=');
}

static const struct option_spec *find_option(const struct usage *usage, const char *word, struct error *error)
{
    char name[64];

    if (names_option(word, &help_option))
        return &help_option;
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "="), word);

    struct suggestion suggestion = suggestion_for(name + strspn(name, "-"));

    for (const struct option_spec *const *option = usage->options; *option; option++) {
        if (names_option(word, *option))
            return *option;
        suggestion_offer(&suggestion, (*option)->name);
    }
    suggestion_offer(&suggestion, help_option.name);
    if (suggestion_near(&suggestion))
        reject(error, "unknown option '%s'; did you mean '--%s'?", name, suggestion.nearest);
    else
        reject(error, "unknown option '%s'. Valid, each after '--': %s", name, suggestion.valid);
    return NULL;
}

/* As in --name=VALUE and -oVALUE. */
static const char *attached_value(const char *word)
{
    const char *equals = strchr(word, '=');

    if (word[1] == '-')
        return equals ? equals + 1 : NULL;
    return word[2] ? word + 2 : NULL;
}

static bool take_option(const struct usage *usage, char ***words, struct arguments *arguments, struct error *error)
{
    const char *word = *(*words)++, *value = attached_value(word);
    const struct option_spec *option = find_option(usage, word, error);

    if (!option)
        return false;
    if (value && !option->value)
        return reject(error, "--%s takes no value", option->name);
    if (option->value && !value && **words)
        value = *(*words)++;
    if (option->value && (!value || !*value))
        return reject(error, "--%s needs a value: %s", option->name, option->value);
    if (!option->repeats && argument(arguments, option))
        return reject(error, "--%s is given twice", option->name);
    arguments->help |= option == &help_option;
    arguments->options[arguments->option_count++] = (struct given_option){option, value ? value : ""};
    return true;
}

/* Windows gives its errors as negative numbers of ten digits. */
static bool is_option(const char *word)
{
    return word[0] == '-' && word[1] && strspn(word + 1, "0123456789") != 10;
}

bool arguments_parse(const struct usage *usage, char **words, struct arguments *arguments, struct error *error)
{
    bool options_ended = false;
    size_t count = 0;

    while (words[count])
        count++;
    *arguments = (struct arguments){.options = calloc(count + 1, sizeof *arguments->options),
                                    .operands = calloc(count + 1, sizeof *arguments->operands)};
    if (!arguments->options || !arguments->operands)
        return fail_memory(error);
    while (*words) {
        if (options_ended || !is_option(*words)) {
            arguments->operands[arguments->operand_count++] = *words++;
            options_ended |= usage->operands_end_options;
        } else if (strcmp(*words, "--") == 0) {
            options_ended = true;
            words++;
        } else if (!take_option(usage, &words, arguments, error)) {
            return false;
        }
    }
    if (!arguments->help && arguments->operand_count < usage->least_operands)
        return reject(error, "usage: %s %s", usage->name, usage->synopsis);
    if (!arguments->help && arguments->operand_count > usage->most_operands)
        return reject(error, "unexpected '%s'; usage: %s %s", arguments->operands[usage->most_operands], usage->name,
                      usage->synopsis);
    return named_files_check(usage, arguments, error);
}

void arguments_free(struct arguments *arguments)
{
    free(arguments->options);
    free(arguments->operands);
}

const char *argument_next(const struct arguments *arguments, const struct option_spec *option, size_t *position)
{
    while (*position < arguments->option_count) {
        const struct given_option *given = &arguments->options[(*position)++];

        if (given->option == option)
            return given->value;
    }
    return NULL;
}

const char *argument(const struct arguments *arguments, const struct option_spec *option)
{
    size_t position = 0;

    return argument_next(arguments, option, &position);
}

size_t argument_count(const struct arguments *arguments, const struct option_spec *option)
{
    size_t position = 0, count = 0;

    while (argument_next(arguments, option, &position))
        count++;
    return count;
}

bool argument_number(const struct arguments *arguments, const struct option_spec *option, unsigned least, unsigned most,
                     unsigned *value, struct error *error)
{
    const char *text = argument(arguments, option);

    if (text && !unsigned_parse(text, least, most, value, error))
        return fail_at(error, "--%s", option->name);
    return true;
}

bool argument_choice(const struct arguments *arguments, const struct option_spec *option, const char *const *choices,
                     unsigned *index, struct error *error)
{
    const char *text = argument(arguments, option);

    if (text && !word_choose(text, choices, "value", index, error))
        return fail_at(error, "--%s", option->name);
    return true;
}

bool arguments_exclude(const struct arguments *arguments, const struct option_spec *one,
                       const struct option_spec *other, struct error *error)
{
    if (argument(arguments, one) && argument(arguments, other))
        return reject(error, "give --%s or --%s, not both", one->name, other->name);
    return true;
}

static void print_option(const struct option_spec *option, FILE *out)
{
    char letter[] = {'-', option->letter, ',', '\0'}, names[64];

    snprintf(names, sizeof names, "%3s --%s %s", option->letter ? letter : "", option->name,
             option->value ? option->value : "");
    fprintf(out, "  %-26s  %s\n", names, option->help);
}

void usage_print(const struct usage *usage, FILE *out)
{
    fprintf(out, "Usage: %s %s\n\n%s.\n", usage->name, usage->synopsis, usage->summary);
    if (usage->details)
        fprintf(out, "\n%s\n", usage->details);
    fputs("\nOptions:\n", out);
    for (const struct option_spec *const *option = usage->options; *option; option++)
        print_option(*option, out);
    print_option(&help_option, out);
    fprintf(out, "\nExample:\n  %s\n", usage->example);
}
