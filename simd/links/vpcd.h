/* The link to vsmartcard's virtual reader: frames of a two-byte length and a body, over TCP. */
#ifndef TACHOSIM_SIMD_LINKS_VPCD_H
#define TACHOSIM_SIMD_LINKS_VPCD_H

#include "simd/links/endpoint.h"
#include "simd/slot.h"

/* Connects, and goes on trying for as long as it takes; or listens. */
bool vpcd_attach(struct slot *slot, const struct endpoint *endpoint, bool listens, struct error *error);

#endif
