/* APP/FILE as users write it: g1/0504 or g2/Driver_Activity_Data. */
#ifndef TACHOSIM_STATE_FILE_PATH_H
#define TACHOSIM_STATE_FILE_PATH_H

#include "state/image.h"

struct file_label {
    char text[FILE_NAME_MAX + 4];
};

/* Reads APP or APP/FILE. `file` receives the text after the slash, or null. */
bool file_path_split(const char *path, enum app *app, const char **file, struct error *error);
/* Four hex digits. */
bool file_id_parse(const char *text, unsigned *id);
/* Names are equal with or without "EF", underscores and capitals. */
bool file_name_is(const char *text, const char *name);
const struct card_file *file_path_find(const struct image *image, const char *path, struct error *error);
struct file_label file_label(const struct card_file *file);

#endif
