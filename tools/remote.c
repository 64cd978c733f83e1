#include "tools/remote.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "simd/control/trace.h"
#include "simd/links/endpoint.h"
#include "tools/tool.h"

enum { RETRY_MICROSECONDS = 5000 };

bool remote_open(struct remote *remote, const char *path, double patience, struct error *error)
{
    uint64_t deadline = clock_microseconds() + (uint64_t)(patience * 1e6);
    struct endpoint endpoint;
    struct path standard;
    int descriptor;

    *remote = (struct remote){NULL, NULL, 0};
    if ((!path && !control_default_path(&standard, error)) ||
        !endpoint_for_path(path ? path : standard.text, &endpoint, error))
        return false;
    while ((descriptor = endpoint_connect(&endpoint)) < 0 && errno != EACCES && clock_microseconds() < deadline)
        usleep(RETRY_MICROSECONDS);
    if (descriptor < 0)
        return fail(error, "no tachosimd at %s: %s; start one, or name its socket with --control", endpoint.text,
                    strerror(errno));
    if (!(remote->replies = fdopen(descriptor, "r")))
        close(descriptor);
    return remote->replies || fail_memory(error);
}

void remote_close(struct remote *remote)
{
    if (remote->replies)
        fclose(remote->replies);
    free(remote->line);
    *remote = (struct remote){NULL, NULL, 0};
}

json_t *remote_next(struct remote *remote)
{
    return getline(&remote->line, &remote->capacity, remote->replies) > 0 ? json_loads(remote->line, 0, NULL) : NULL;
}

json_t *remote_request(struct remote *remote, const json_t *request, struct error *error)
{
    struct writer line = GROWING_WRITER;

    line.failed = !json_write(request, JSON_COMPACT, &line);
    writer_byte(&line, '\n');

    bool sent = !line.failed && send(fileno(remote->replies), line.data, line.size, MSG_NOSIGNAL) == (ssize_t)line.size;
    json_t *reply = sent ? remote_next(remote) : NULL;

    writer_free(&line);
    if (json_get_flag(reply, "ok"))
        return reply;
    error_set(error, json_get_integer(reply, "status") == ERROR_INPUT ? ERROR_INPUT : ERROR_FAILED, "%s",
              json_get_text(reply, "error", "the daemon did not answer"));
    json_decref(reply);
    return NULL;
}

unsigned remote_slot_of_reader(const char *reader)
{
    const char *last_word = strrchr(reader, ' '), *exported;
    char name[48];

    for (unsigned slot = 0;; slot++) {
        snprintf(name, sizeof name, "TACHOSIM_READER_%u", slot);
        if (!(exported = getenv(name)))
            return last_word ? (unsigned)strtoul(last_word, NULL, 16) : 0;
        if (strcmp(exported, reader) == 0)
            return slot;
    }
}

static void print_slot(const json_t *slot, const char *margin)
{
    printf("%sslot %lld: %s, %s %s\n", margin, json_get_integer(slot, "slot"), visible(slot, "card").text,
           json_get_flag(slot, "in_reader")  ? "in"
           : json_get_flag(slot, "inserted") ? "waiting for"
                                             : "ejected from",
           visible(slot, "reader").text);
}

static void print_mark(const json_t *mark, const char *margin)
{
    printf("%sdamage: %s%s%s, %s\n", margin, visible(mark, "kind").text, json_object_get(mark, "target") ? " " : "",
           visible(mark, "target").text, visible(mark, "condition").text);
}

static void print_snapshot(const json_t *name, const char *margin)
{
    printf("%ssnapshot: %s\n", margin, visible(name, NULL).text);
}

static void print_fault(const json_t *fault, const char *margin)
{
    printf("%smatches %-6lld hits %-6lld %s\n", margin, json_get_integer(fault, "matches"),
           json_get_integer(fault, "hits"), visible(fault, "rule").text);
}

void reply_print_entry(const json_t *entry, const char *margin)
{
    static const char *const lines[][2] = {{"command", ">"}, {"response", "<"}, {"atr", "<"}, {"bytes", " "}};
    struct writer summary = GROWING_WRITER;

    trace_summary(entry, &summary);
    printf("%s# slot %lld: %s\n", margin, json_get_integer(entry, "slot"), writer_text(&summary));
    for (size_t i = 0; i < COUNT(lines); i++)
        if (json_get_text(entry, lines[i][0], NULL))
            printf("%s%s %s\n", margin, lines[i][1], json_get_text(entry, lines[i][0], ""));
    writer_free(&summary);
}

static void print_each(const json_t *object, const char *key, void (*print)(const json_t *, const char *),
                       const char *margin)
{
    const json_t *list = json_object_get(object, key);

    for (size_t i = 0; i < json_array_size(list); i++)
        print(json_array_get(list, i), margin);
}

void reply_print(const json_t *reply, const char *margin)
{
    const json_t *card = json_object_get(reply, "card");

    print_each(reply, "slots", print_slot, margin);
    if (json_object_get(card, "pin_attempts"))
        printf("%sPIN attempts left: %lld\n", margin, json_get_integer(card, "pin_attempts"));
    print_each(card, "damage", print_mark, margin);
    print_each(card, "snapshots", print_snapshot, margin);
    print_each(reply, "faults", print_fault, margin);
    print_each(reply, "entries", reply_print_entry, margin);
}
