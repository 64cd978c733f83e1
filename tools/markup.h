/* Text in XML and HTML stays text. */
#ifndef TACHOSIM_TOOLS_MARKUP_H
#define TACHOSIM_TOOLS_MARKUP_H

#include "common/bytes.h"

void markup_put(struct writer *out, const char *text);

#endif
