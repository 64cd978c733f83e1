/* Checks the files and streams that a command line names, before the command opens any of them. */
#ifndef TACHOSIM_COMMON_CLI_NAMED_FILES_H
#define TACHOSIM_COMMON_CLI_NAMED_FILES_H

#include "common/cli/arguments.h"

/* Fails when a stream is closed or named twice, and when an output would replace a file that it must not. */
bool named_files_check(const struct usage *usage, const struct arguments *arguments, struct error *error);

#endif
