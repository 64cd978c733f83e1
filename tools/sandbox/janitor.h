/* A helper that outlives a killed `run` just long enough to end its command and remove its folder. */
#ifndef TACHOSIM_TOOLS_SANDBOX_JANITOR_H
#define TACHOSIM_TOOLS_SANDBOX_JANITOR_H

#include "tools/sandbox/sandbox.h"

struct janitor {
    pid_t process;
    int lifeline; /* the janitor acts when this socket closes */
};

bool janitor_start(struct janitor *janitor, const struct sandbox *sandbox, struct error *error);
/* In the child that becomes the command. */
bool janitor_enrol(const struct janitor *janitor);
/* Ends the janitor before it can act. */
void janitor_dismiss(const struct janitor *janitor);

#endif
