#include "tools/sandbox/janitor.h"

#include <errno.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/process/process.h"

static _Noreturn void become_janitor(int lifeline, const struct sandbox *sandbox)
{
    pid_t command = 0;

    setsid();
    prctl(PR_SET_NAME, "tachosim-tidy"); /* so that `killall tachosim` leaves it to its work */
    shutdown(lifeline, SHUT_WR);
    while (read(lifeline, &command, sizeof command) > 0)
        continue;
    if (command > 0)
        process_end_tree(command);
    sandbox_remove_folders(sandbox);
    _exit(0);
}

/* Until the janitor has had its first turn, a kill of our group, session or name would take it along. */
static void await_janitor(int lifeline)
{
    char none = 0;

    while (read(lifeline, &none, sizeof none) < 0 && errno == EINTR)
        continue;
}

bool janitor_start(struct janitor *janitor, const struct sandbox *sandbox, struct error *error)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return fail(error, "cannot make a socket: %s", strerror(errno));
    *janitor = (struct janitor){fork(), ends[1]};
    if (janitor->process < 0) {
        fail(error, "cannot start a process: %s", strerror(errno));
        close(ends[0]);
        close(ends[1]);
        return false;
    }
    if (janitor->process == 0) {
        close(ends[1]);
        become_janitor(ends[0], sandbox);
    }
    close(ends[0]);
    await_janitor(janitor->lifeline);
    return true;
}

bool janitor_enrol(const struct janitor *janitor)
{
    pid_t command = getpid();

    return write(janitor->lifeline, &command, sizeof command) == sizeof command;
}

void janitor_dismiss(const struct janitor *janitor)
{
    kill(janitor->process, SIGKILL);
    waitpid(janitor->process, NULL, 0);
    close(janitor->lifeline);
}
