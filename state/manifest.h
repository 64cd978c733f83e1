/* An image's description as JSON: everything but the content of its files. docs/image-format.md defines it. */
#ifndef TACHOSIM_STATE_MANIFEST_H
#define TACHOSIM_STATE_MANIFEST_H

#include "state/image.h"

bool manifest_write(const struct image *image, struct writer *out);
/* The files come back filled with zeros. */
struct image *manifest_read(struct bytes text, struct error *error);

#endif
