#include "common/cli/named_files.h"

#include <fcntl.h>

#include "common/base/descriptors.h"
#include "common/base/file.h"

/* The values of the options and then the operands, unless those are another program's. */
static size_t value_count(const struct usage *usage, const struct arguments *arguments)
{
    return arguments->option_count + (usage->operands_end_options ? 0 : arguments->operand_count);
}

static const char *value_at(const struct arguments *arguments, size_t index)
{
    return index < arguments->option_count ? arguments->options[index].value
                                           : arguments->operands[index - arguments->option_count];
}

static bool is_written(const struct arguments *arguments, size_t index)
{
    return index < arguments->option_count && arguments->options[index].option->writes;
}

/* A descriptor that is closed now will soon be one of our own, such as that of the card's image. */
static bool check_descriptors(const struct usage *usage, const struct arguments *arguments, struct error *error)
{
    for (size_t i = 0; i < value_count(usage, arguments); i++) {
        const char *path = value_at(arguments, i);
        int descriptor =
            is_written(arguments, i) ? descriptor_named_for_output(path) : descriptor_named_for_input(path);

        if (descriptor >= 0 && fcntl(descriptor, F_GETFD) < 0)
            return reject(error, "%s: descriptor %d is not open; redirect it in the shell, as with %d%cFILE", path,
                          descriptor, descriptor, is_written(arguments, i) ? '>' : '<');
    }
    return true;
}

static bool check_streams(const struct usage *usage, const struct arguments *arguments, struct error *error)
{
    size_t count = value_count(usage, arguments);

    for (size_t i = 0; i < count; i++) {
        const char *path = value_at(arguments, i);

        if (is_written(arguments, i) || !input_is_stream(path))
            continue;
        for (size_t later = i + 1; later < count; later++)
            if (!is_written(arguments, later) && inputs_are_one_stream(path, value_at(arguments, later)))
                return reject(error, "%s is named twice, and can be read only once", input_name(path));
    }
    return true;
}

static bool guard_outputs(const struct usage *usage, const struct arguments *arguments, struct error *error)
{
    for (size_t i = 0; i < arguments->option_count; i++) {
        const struct given_option *given = &arguments->options[i];
        const struct output_kind *kind = given->option->writes;

        if (kind && !kind->guard(given, usage, arguments, error))
            return false;
    }
    return true;
}

bool named_files_check(const struct usage *usage, const struct arguments *arguments, struct error *error)
{
    if (!check_descriptors(usage, arguments, error) || !check_streams(usage, arguments, error))
        return false;
    return guard_outputs(usage, arguments, error);
}
