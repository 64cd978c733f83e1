/* The kinds of link, and the options that choose one. */
#ifndef TACHOSIM_SIMD_LINKS_LINKS_H
#define TACHOSIM_SIMD_LINKS_LINKS_H

#include "simd/slot.h"

extern const struct option_spec option_vpcd, option_listen;

#define LINK_OPTIONS &option_vpcd, &option_listen

/* Also tells the rules whether the link has a line to spoil. */
bool links_check(const struct arguments *arguments, struct faults *faults, struct error *error);
bool links_attach(const struct arguments *arguments, struct slot *slots, size_t count, struct error *error);

#endif
