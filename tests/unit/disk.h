/* A VFS for SQLite that records what it does to one image, can fail any step, and replays a loss of power. */
#ifndef TACHOSIM_TESTS_UNIT_DISK_H
#define TACHOSIM_TESTS_UNIT_DISK_H

#include "common/random.h"

/* From now on, every file whose path starts with this one is watched. It must exist. */
void disk_watch(const char *path);
/* How many writes, truncations, syncs and deletions there have been. */
size_t disk_steps(void);
/* That many steps fail with this code of SQLite's, from this step on. */
void disk_fail(size_t step, size_t count, int code);
/* The files after this many steps. Without `luck` all steps count; with it, only the synced ones are sure to. */
void disk_copy(size_t steps, struct random *luck, const char *copy);

#endif
