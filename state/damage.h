/* Lasting damage: marks in the image that the card answers for until they are repaired. */
#ifndef TACHOSIM_STATE_DAMAGE_H
#define TACHOSIM_STATE_DAMAGE_H

#include "state/image.h"

/*
 * `kind` is data, attributes, key or pin, and `target` the file, application or key name. The kind "all" is only
 * for a repair.
 */
bool damage_apply(struct image *image, struct storage *storage, const char *kind, const char *target,
                  enum condition condition, struct error *error);
/* Every mark, as objects with kind, target and condition. */
json_t *damage_to_json(const struct image *image);

#endif
