/* The parts of a profile that go into files: capacities, identity and `files`. */
#include <stdio.h>
#include <string.h>

#include "common/words.h"
#include "profiles/codec.h"
#include "profiles/leaf.h"
#include "profiles/profile.h"
#include "state/file_path.h"

static bool blame(const struct edit *edit, const char *section, const json_t *culprit, struct error *error)
{
    fail_at(error, "%s%s", section, edit->key);
    return fail_in(edit->document, culprit ? culprit : edit->value,
                   json_is_null(edit->value) ? edit->parent : edit->value, error);
}

/* Capacities */

struct choice {
    const struct profile *profile;
    struct capacities *capacities;
    const json_t *culprit;
};

static bool choose_count(const struct choice *choice, enum app only, enum capacity which, const char *text,
                         struct error *error)
{
    const struct profile *profile = choice->profile;
    bool found = false;

    for (enum app app = APP_G1; app < APP_COUNT; app++) {
        struct capacity_range range = layout_capacity_range(profile->type, profile->version, app, which);
        unsigned *count = &choice->capacities->counts[app][which];
        /* A count for both applications passes over one that does not declare it. */
        bool declared = which != CAPACITY_CONDITIONS || app == APP_G2 || profile->version == VERSION_G1 || only == app;

        if (range.most == 0 || (only != APP_COUNT && only != app) || !declared)
            continue;
        found = true;
        if (word_is(text, "min") || word_is(text, "max"))
            *count = word_is(text, "min") ? range.least : range.most;
        else if (!unsigned_parse(text, range.least, range.most, count, error))
            return fail_at(error, "%s of a %s-%s card (TCS_141)", app_names[app], card_type_name(profile->type),
                           card_version_names[profile->version]);
    }
    return found || reject(error, "a %s-%s card has no such records", card_type_name(profile->type),
                           card_version_names[profile->version]);
}

static bool choose_all(const struct choice *choice, enum app only, const char *text, struct error *error)
{
    static const char *const ends[] = {"max", "min", NULL};
    unsigned minimum;

    if (!word_choose(text, ends, "capacity", &minimum, error))
        return false;

    struct capacities all = layout_capacities(choice->profile->type, choice->profile->version, minimum);

    for (enum app app = APP_G1; app < APP_COUNT; app++)
        if (only == APP_COUNT || only == app)
            memcpy(choice->capacities->counts[app], all.counts[app], sizeof all.counts[app]);
    return true;
}

static const struct capacity_spec *capacity_named(const char *name, struct error *error)
{
    for (size_t i = 0; i < CAPACITY_COUNT; i++)
        if (word_is(name, capacity_specs[i].field))
            return &capacity_specs[i];
    return WORD_LOOKUP(name, capacity_specs, "capacity", error);
}

/* min, max, or a mapping of counts, in which g1 and g2 hold the same for one application. */
static bool choose(struct choice *choice, enum app only, json_t *value, struct error *error)
{
    const char *name;
    json_t *member;

    if (!json_is_object(value))
        return choose_all(choice, only, json_is_string(value) ? json_string_value(value) : "", error);
    json_object_foreach (value, name, member) {
        enum app app = word_is(name, "g1") ? APP_G1 : word_is(name, "g2") ? APP_G2 : APP_COUNT;
        const struct capacity_spec *spec;

        choice->culprit = member;
        if (app != APP_COUNT ? !choose(choice, app, member, error)
                             : !(spec = capacity_named(name, error)) ||
                                   !choose_count(choice, only, (enum capacity)(spec - capacity_specs),
                                                 json_is_string(member) ? json_string_value(member) : "", error))
            return fail_at(error, "%s", name);
    }
    return true;
}

bool edits_choose_capacities(const struct profile *profile, struct capacities *capacities, struct error *error)
{
    struct edit edit;

    *capacities = layout_capacities(profile->type, profile->version, false);
    for (size_t position = 0; profile_next_edit(profile, EDIT_CAPACITY, &position, &edit);) {
        struct choice choice = {profile, capacities, NULL};

        if (!choose(&choice, APP_COUNT, edit.value, error))
            return blame(&edit, "", choice.culprit, error);
    }
    return true;
}

/* Identity */

/* The dates come first, in the order of enum card_date. */
const struct identity identities[] = {
    {"card.issued", EF_IDENTIFICATION, {"cardIssueDate"}},
    {"card.valid_from", EF_IDENTIFICATION, {"cardValidityBegin"}},
    {"card.expires", EF_IDENTIFICATION, {"cardExpiryDate"}},
    {"card.nation", EF_IDENTIFICATION, {"cardIssuingMemberState"}},
    {"card.number", EF_IDENTIFICATION, {"cardNumber"}},
    {"card.authority", EF_IDENTIFICATION, {"cardIssuingAuthorityName"}},
    {"card.serial", EF_ICC, {"serialNumber"}},
    {"holder.surname", EF_IDENTIFICATION, {"holderSurname"}},
    {"holder.first_names", EF_IDENTIFICATION, {"holderFirstNames"}},
    {"holder.birth_date", EF_IDENTIFICATION, {"cardHolderBirthDate"}},
    {"holder.language", EF_IDENTIFICATION, {"cardHolderPreferredLanguage"}},
    {"holder.organisation", EF_IDENTIFICATION, {"workshopName", "controlBodyName", "companyName"}},
    {"holder.address", EF_IDENTIFICATION, {"workshopAddress", "controlBodyAddress", "companyAddress"}},
    {"licence.authority", EF_LICENCE, {"drivingLicenceIssuingAuthority"}},
    {"licence.nation", EF_LICENCE, {"drivingLicenceIssuingNation"}},
    {"licence.number", EF_LICENCE, {"drivingLicenceNumber"}},
    {NULL, 0, {NULL}},
};

bool edit_names_identity(const char *section, const char *name, const char **key, struct error *error)
{
    struct suggestion suggestion = suggestion_for(name);

    for (size_t i = 0; identities[i].key; i++) {
        *key = identities[i].key;
        if (word_starts_with(*key, section) && suggestion_offer(&suggestion, *key + strlen(section) + 1))
            return true;
    }
    return reject_unknown(&suggestion, "key", error);
}

static bool write_identity(struct image *image, const struct identity *identity, json_t *value, struct error *error)
{
    const json_t *culprit = NULL;
    bool found = false;

    for (enum app app = APP_MF; app < APP_COUNT; app++) {
        for (size_t i = 0; i < COUNT(identity->fields) && identity->fields[i]; i++) {
            struct cell field = layout_field(image, app, identity->file, identity->fields[i]);

            found |= field.type != NULL;
            if (field.type && !codec_encode(field, value, &culprit, error))
                return false;
        }
    }
    return found || reject(error, "a %s card has no such field", card_type_name(image->type));
}

static bool apply_identity(const struct profile *profile, struct image *image, const struct edit *edit,
                           struct error *error)
{
    size_t index = 0;

    while (identities[index].key != edit->key)
        index++;

    json_t *value = index < DATE_COUNT ? json_integer(profile->dates[index]) : json_incref(edit->value);
    bool done = (value || fail_memory(error)) && write_identity(image, &identities[index], value, error);

    json_decref(value);
    return done || blame(edit, "", NULL, error);
}

bool edits_write_identity(const struct profile *profile, struct image *image, struct error *error)
{
    struct edit edit;

    for (size_t position = 0; profile_next_edit(profile, EDIT_IDENTITY, &position, &edit);)
        if (!apply_identity(profile, image, &edit, error))
            return false;
    return true;
}

/* Files */

struct writing {
    struct image *image;
    bool key_files;
    const json_t *culprit;
};

/* Raw bytes replace the file and its size, or with an offset a part of it. */
static bool write_raw(struct card_file *file, const char *hex, const json_t *offset, struct error *error)
{
    struct writer content = GROWING_WRITER;
    uint32_t start = 0;
    bool done = hex_parse(hex, &content, error) && (!offset || leaf_number(offset, FILE_SIZE_MAX, &start, error));
    size_t room = offset ? file->size : FILE_SIZE_MAX;

    if (done && start + content.size > room)
        done = reject(error, "%zu bytes from offset %u do not fit in %zu", content.size, start, room);
    if (done && offset)
        bytes_copy(file->data + start, writer_bytes(&content));
    else if (done)
        done = image_fill_file(file, writer_bytes(&content)) || fail_memory(error);
    writer_free(&content);
    return done;
}

static bool write_fields(struct writing *writing, struct card_file *file, json_t *value, struct error *error)
{
    const json_t *size = json_object_get(value, "size");
    uint32_t bytes;
    struct cell cell;

    if (size &&
        (!leaf_number(size, FILE_SIZE_MAX, &bytes, error) || !layout_resize(writing->image, file, bytes, error)))
        return false;

    json_t *fields = json_copy(value);

    if (!fields)
        return fail_memory(error);
    json_object_del(fields, "size");
    layout_cell(writing->image, file, &cell);

    bool done = (json_is_object(fields) && json_object_size(fields) == 0) ||
                (cell.type == &type_octets && !json_is_null(fields)
                     ? reject(error, "this file, at this size, has no fields; give it as hex")
                     : codec_encode(cell, fields, &writing->culprit, error));

    if (writing->culprit == fields)
        writing->culprit = value;
    json_decref(fields);
    return done;
}

static bool in_this_pass(const struct writing *writing, const struct card_file *file)
{
    return writing->key_files == (layout_is_certificate(file->id) || file->id == EF_SENSOR_KEYS);
}

static bool write_file(struct writing *writing, const struct card_file *found, json_t *value, struct error *error)
{
    struct card_file *file = image_edit_file(writing->image, found->app, found->id);
    const char *hex = json_get_text(value, "hex", json_string_value(value));

    if (!in_this_pass(writing, file))
        return true;
    return hex ? write_raw(file, hex, json_object_get(value, "offset"), error)
               : write_fields(writing, file, value, error);
}

/* A file's name or identifier, or a field's name, in each application that has it. */
static bool write_everywhere(struct writing *writing, const char *name, json_t *value, struct error *error)
{
    const struct image *image = writing->image;
    struct suggestion suggestion = suggestion_for(name);
    bool found = false;
    unsigned id = 0;

    file_id_parse(name, &id);
    for (const struct card_file *file = image->files; file < image->files + image->file_count; file++) {
        struct cell field = layout_field(image, file->app, file->id, name), whole, member;
        bool named = file->id == id || file_name_is(name, file->name);

        found |= named || field.type;
        suggestion_offer(&suggestion, file->name);
        layout_cell(image, file, &whole);
        for (const struct field *each = NULL; cell_next_field(whole, &each, &member);)
            suggestion_offer(&suggestion, each->name);
        if (named ? !write_file(writing, file, value, error)
                  : field.type && in_this_pass(writing, file) && !codec_encode(field, value, &writing->culprit, error))
            return false;
    }
    return found || reject_unknown(&suggestion, "file or field", error);
}

static bool write_key(struct writing *writing, const char *key, json_t *value, struct error *error)
{
    const struct card_file *file;
    struct error ignored;
    const char *name;
    json_t *member;
    unsigned app;
    char path[160];

    if (strchr(key, '/'))
        return (file = file_path_find(writing->image, key, error)) && write_file(writing, file, value, error);
    if (!word_choose(key, app_names, "", &app, &ignored) || !json_is_object(value))
        return write_everywhere(writing, key, value, error);
    json_object_foreach (value, name, member) {
        snprintf(path, sizeof path, "%s/%s", app_names[app], name);
        if (!write_key(writing, path, member, error)) {
            writing->culprit = writing->culprit ? writing->culprit : member;
            return fail_at(error, "%s", name);
        }
    }
    return true;
}

bool edits_write_files(const struct profile *profile, struct image *image, bool key_files, struct error *error)
{
    struct edit edit;

    bool overridden = false;

    /* An identity that is set after `files` is written again, so that the later setting always counts. */
    for (size_t position = 0; profile_next_edit(profile, EDIT_IDENTITY | EDIT_FILES, &position, &edit);) {
        struct writing writing = {image, key_files, NULL};

        overridden |= edit.stage == EDIT_FILES && !key_files;
        if (edit.stage == EDIT_IDENTITY && overridden && !apply_identity(profile, image, &edit, error))
            return false;
        if (edit.stage == EDIT_FILES && !write_key(&writing, edit.key, edit.value, error))
            return blame(&edit, "files.", writing.culprit, error);
    }
    return true;
}
