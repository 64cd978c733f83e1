#include "profiles/files/output.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/descriptors.h"
#include "common/base/file.h"
#include "profiles/files/card_source.h"
#include "profiles/pki/pki.h"

/* What an output leaves alone. */
enum { SPARE_PROFILE = 1, SPARE_IMAGE = 2, SPARE_DOWNLOAD = 4, SPARE_ALL_BUT_XML = 8 };

/* Two outputs collide even before their file exists. */
static bool is_same_file(const char *output, const char *other, bool other_is_written)
{
    struct stat one, two;

    if (descriptor_is_standard_output(output) && other_is_written && descriptor_is_standard_output(other))
        return true;
    if (strcmp(other, "-") == 0 && other_is_written)
        return false;
    /* Streams may share a log, but the shell can also lead one into an input, as in `-o - >>a.card`. */
    if (output_is_stream(output) && other_is_written)
        return false;
    if (stat(strcmp(output, "-") == 0 ? "/dev/stdout" : output, &one) != 0)
        return other_is_written && strcmp(output, other) == 0;
    if ((strcmp(other, "-") == 0 ? fstat(STDIN_FILENO, &two) : stat(other, &two)) != 0)
        return false;
    return S_ISREG(one.st_mode) && one.st_dev == two.st_dev && one.st_ino == two.st_ino;
}

static bool is_named_again(const struct given_option *output, const struct usage *usage,
                           const struct arguments *arguments)
{
    for (size_t i = 0; i < arguments->option_count; i++) {
        const struct given_option *other = &arguments->options[i];

        if (other != output && is_same_file(output->value, other->value, other->option->writes != NULL))
            return true;
        if (pki_directory_holds(other->value, output->value))
            return true;
    }
    /* A script comes from there when none is named. */
    if (!output_is_stream(output->value) && is_same_file(output->value, "-", false))
        return true;
    if (usage->operands_end_options)
        return false;
    for (size_t i = 0; i < arguments->operand_count; i++)
        if (is_same_file(output->value, arguments->operands[i], false))
            return true;
    return false;
}

/* YAML has no mark by which its content could be told from other text. */
static bool is_profile(const char *path)
{
    return path_exists(path) && (path_has_extension(path, "yaml") || path_has_extension(path, "yml"));
}

/* With the report's name forgotten, as in --junit *.script, the first script would take its place. */
static bool holds_other_than_xml(const char *path)
{
    uint8_t buffer[8];
    struct bytes start = file_peek(path, buffer, sizeof buffer);

    return !path_has_extension(path, "xml") && start.size > 0 && !bytes_start_with(start, bytes_of_text("<?xml"));
}

/* An output is a file, even when a built-in profile has its name. */
static enum card_source source_at(const char *path)
{
    struct error ignored;
    struct path file;

    if (!path_format(&file, &ignored, "%s%s", strchr(path, '/') ? "" : "./", path))
        return SOURCE_PROFILE;
    return card_source_of(file.text);
}

static bool guard(const struct given_option *output, const struct usage *usage, const struct arguments *arguments,
                  struct error *error)
{
    const char *path = output->value, *option = output->option->name;
    unsigned spared = output->option->writes->spared;

    if (is_named_again(output, usage, arguments))
        return reject(error, "--%s would overwrite %s, which this command also uses", option, path);
    if (arguments->help || output_is_stream(path))
        return true;
    if (spared && path_exists(path) && access(path, R_OK) != 0)
        return reject(error, "%s cannot be read (%s), and may be a card image; name another file to write", path,
                      strerror(errno));

    enum card_source source = source_at(path);

    if ((spared & SPARE_PROFILE) && is_profile(path))
        return reject(error, "%s is a profile; name another file to write", path);
    if ((spared & SPARE_IMAGE) && source == SOURCE_IMAGE)
        return reject(error, "%s is a card image; name another file to write", path);
    if ((spared & SPARE_DOWNLOAD) && source == SOURCE_DOWNLOAD)
        return reject(error, "%s is a download; name another file to write", path);
    if ((spared & SPARE_ALL_BUT_XML) && holds_other_than_xml(path))
        return reject(error, "--%s would overwrite %s, which is no XML report", option, path);
    return true;
}

const struct output_kind output_view = {guard, SPARE_PROFILE | SPARE_IMAGE | SPARE_DOWNLOAD};
const struct output_kind output_download = {guard, SPARE_PROFILE | SPARE_IMAGE};
const struct output_kind output_report = {guard, SPARE_PROFILE | SPARE_IMAGE | SPARE_DOWNLOAD | SPARE_ALL_BUT_XML};
const struct output_kind output_new_file = {guard, 0};
