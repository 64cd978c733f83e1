/* Any one allocation of ours or of Jansson's may fail: the command then fails, or gives the same result all the same.
 */
#include <execinfo.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/unit/support.h"
#include "tools/tool.h"

enum { SITES_MAX = 1 << 14, DEPTH = 6, WORDS_MAX = 16 };

/* Each call stack fails once, at its first allocation. */
static struct {
    bool surveying;
    size_t count, victim, site_count;
    size_t firsts[SITES_MAX];
    uintptr_t seen[SITES_MAX];
} allocations;

static void survey(void)
{
    void *frames[DEPTH];
    uintptr_t hash = 1;

    for (int i = 0, depth = backtrace(frames, DEPTH); i < depth; i++)
        hash = hash * 1000003 + (uintptr_t)frames[i];
    if (allocations.seen[hash % (SITES_MAX - 3)] != hash && allocations.site_count < SITES_MAX)
        allocations.firsts[allocations.site_count++] = allocations.count;
    allocations.seen[hash % (SITES_MAX - 3)] = hash;
}

static bool granted(void)
{
    allocations.count++;
    if (allocations.surveying)
        survey();
    return allocations.count != allocations.victim;
}

/* The linker sends the calls here (--wrap). */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
void *__real_malloc(size_t size), *__real_calloc(size_t count, size_t size), *__real_realloc(void *old, size_t size);
char *__real_strdup(const char *text);

void *__wrap_malloc(size_t size)
{
    return granted() ? __real_malloc(size) : NULL;
}

void *__wrap_calloc(size_t count, size_t size)
{
    return granted() ? __real_calloc(count, size) : NULL;
}

void *__wrap_realloc(void *old, size_t size)
{
    return granted() ? __real_realloc(old, size) : NULL;
}

char *__wrap_strdup(const char *text)
{
    return granted() ? __real_strdup(text) : NULL;
}
/* NOLINTEND(bugprone-reserved-identifier) */

#define FIXED " --seed 1 --now 2026-06-17"

static const struct scenario {
    const struct tool *tool;
    const char *line, *product;
} scenarios[] = {
    {&tool_new, "own.yaml -o out --force" FIXED, "out"},
    {&tool_download, "--card card --ephemeral -o out" FIXED, "out"},
    {&tool_verify, "ddd --json --now 2026-06-17", "printed"},
    {&tool_import, "ddd -o out --force --anonymise" FIXED, "out"},
    {&tool_show, "card" FIXED, "printed"},
    {&tool_show, "ddd --html out" FIXED, "out"},
    {&tool_show, "card --yaml" FIXED, "printed"},
    {&tool_script, "script --card card --ephemeral --trace trace.jsonl" FIXED, "printed"},
    {&tool_sw, "6983 --json", "printed"},
};

static int run(const struct tool *tool, const char *line, size_t victim)
{
    char copy[256], *rest = copy, *words[WORDS_MAX] = {NULL};

    snprintf(copy, sizeof copy, "%s", line);
    for (size_t i = 0; rest; i++)
        words[i] = strsep(&rest, " ");
    ck_assert(freopen("printed", "w", stdout));
    allocations.count = 0;
    allocations.victim = victim;

    int status = program_run(&tool->usage, tool->run, words);

    allocations.victim = 0;
    return status;
}

static void prepare(int index)
{
    static const char profile[] =
        "base: workshop\ncapacity: min\nhistory: {days: 3}\nactivities: {2026-06-01: 06:00 drive}\n"
        "files: {g2/Places: {placePointerNewestRecord: 1}, g1/Current_Usage: {hex: '01', offset: 1}}\n",
                      script[] =
                          "fault on=sign sw=6400\nauthenticate g2\nselect g2/Places\nsecure 00B0000002\n< {a:2} 9000\n"
                          "ctl snapshot a\nsecure 00D60000[$a]\ndamage pin\nctl restore a\nauthenticate g1\n";
    char name[32];

    snprintf(name, sizeof name, "allocation-%d-XXXXXX", index);
    ck_assert(chdir(scratch_path("").text) == 0 && mkdtemp(name) && chdir(name) == 0);
    REQUIRE(file_write("own.yaml", bytes_of_text(profile), FILE_PRIVATE, &test_error) &&
            file_write("script", bytes_of_text(script), FILE_PRIVATE, &test_error));
    ck_assert_int_eq(run(&tool_new, "own.yaml -o card" FIXED, 0), 0);
    ck_assert_int_eq(run(&tool_download, "--card card -o ddd --no-update" FIXED, 0), 0);
}

START_TEST(a_failed_allocation_is_an_error)
{
    const struct scenario *scenario = &scenarios[_i];
    struct writer expected = GROWING_WRITER, found = GROWING_WRITER;
    size_t errors = 0;

    stderr = fopen("/dev/null", "w"); /* a sanitizer writes to the descriptor, which stays */
    prepare(_i);
    allocations.surveying = true;
    ck_assert_int_eq(run(scenario->tool, scenario->line, 0), 0);
    allocations.surveying = false;
    REQUIRE(file_read(scenario->product, 1 << 24, &expected, &test_error));

    for (size_t i = 0; i < allocations.site_count; i += 1 + allocations.site_count / rounds(30)) {
        found.size = 0;
        if (run(scenario->tool, scenario->line, allocations.firsts[i]) != 0)
            errors++;
        else
            ck_assert_msg(file_read(scenario->product, 1 << 24, &found, &test_error) &&
                              bytes_equal(writer_bytes(&found), writer_bytes(&expected)),
                          "%s: without allocation %zu the result is another, and no error", scenario->line,
                          allocations.firsts[i]);
    }
    ck_assert_uint_gt(errors, 0);
    writer_free(&expected);
    writer_free(&found);
}
END_TEST

void add_allocation_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_failed_allocation_is_an_error, 0, COUNT(scenarios));
}
