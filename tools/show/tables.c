/* The records that people look for, picked from the decoded files. The terminal and the page show the same. */
#include <stdlib.h>
#include <string.h>

#include "common/words.h"
#include "tools/show/view.h"

enum { COLUMNS_MAX = 8 };

struct column {
    const char *heading;
    const char *fields[2]; /* shown side by side */
    const char *between;   /* null for a blank */
};

#define VEHICLE                                                                                                        \
    {                                                                                                                  \
        "Vehicle",                                                                                                     \
        {                                                                                                              \
            "vehicleRegistrationNation", "vehicleRegistrationNumber"                                                   \
        }                                                                                                              \
    }
#define POSITION                                                                                                       \
    {                                                                                                                  \
        "Position",                                                                                                    \
        {                                                                                                              \
            "latitude", "longitude"                                                                                    \
        }                                                                                                              \
    }
#define ODOMETER                                                                                                       \
    {                                                                                                                  \
        "Odometer",                                                                                                    \
        {                                                                                                              \
            "vehicleOdometerValue"                                                                                     \
        }                                                                                                              \
    }
#define CONTROL(card)                                                                                                  \
    {                                                                                                                  \
        {"Time", {"controlTime"}}, {"Kind", {"controlType"}}, {card, {"cardIssuingMemberState", "cardNumber"}},        \
            VEHICLE                                                                                                    \
    }

/* The first column is the time. */
/* clang-format off */
static const struct table {
    const char *title, *file;
    struct column columns[COLUMNS_MAX];
} tables[] = {
    {"Calibrations", "Calibration", {{"Time", {"newTimeValue"}}, {"Purpose", {"calibrationPurpose"}}, VEHICLE,
        {"w", {"wVehicleCharacteristicConstant"}}, {"k", {"kConstantOfRecordingEquipment"}}, {"Tyres", {"tyreSize"}},
        {"Odometer", {"newOdometerValue"}}, {"Next", {"nextCalibrationDate"}}}},
    {"Controls", "Controller_Activity_Data", CONTROL("Card")},
    {"Locks and downloads", "Company_Activity_Data", {{"Time", {"companyActivityTime"}}, {"Kind", {"companyActivityType"}},
        VEHICLE, {"Card", {"cardIssuingMemberState", "cardNumber"}}, {"From", {"downloadPeriodBegin"}},
        {"To", {"downloadPeriodEnd"}}}},
    {"Open session", "Current_Usage", {{"Since", {"sessionOpenTime"}}, VEHICLE}},
    {"Vehicles", "Vehicles_Used", {{"First use", {"vehicleFirstUse"}}, {"Last use", {"vehicleLastUse"}}, VEHICLE,
        {"From km", {"vehicleOdometerBegin"}}, {"To km", {"vehicleOdometerEnd"}}, {"VIN", {"vehicleIdentificationNumber"}}}},
    {"Events", "Events_Data", {{"Begin", {"eventBeginTime"}}, {"End", {"eventEndTime"}}, {"Kind", {"eventType"}}, VEHICLE}},
    {"Faults", "Faults_Data", {{"Begin", {"faultBeginTime"}}, {"End", {"faultEndTime"}}, {"Kind", {"faultType"}}, VEHICLE}},
    {"Places", "Places", {{"Time", {"entryTime"}}, {"Kind", {"entryTypeDailyWorkPeriod"}},
        {"Country", {"dailyWorkPeriodCountry"}}, ODOMETER, POSITION}},
    {"Border crossings", "Border_Crossings", {{"Time", {"timeStamp"}}, {"Left", {"countryLeft"}},
        {"Entered", {"countryEntered"}}, ODOMETER, POSITION}},
    {"Loads", "Load_Unload_Operations", {{"Time", {"timeStamp"}}, {"Kind", {"operationType"}}, ODOMETER, POSITION}},
    {"Specific conditions", "Specific_Conditions", {{"Time", {"entryTime"}}, {"Kind", {"specificConditionType"}}}},
    {"Last control", "Control_Activity_Data", CONTROL("Control card")},
};

static const struct column facts[] = {
    {"Card number",   {"card.nation", "card.number"}},
    {"Issued by",     {"card.authority"}},
    {"Valid from",    {"card.valid_from"}},
    {"Expires",       {"card.expires"}},
    {"Holder",        {"holder.first_names", "holder.surname"}},
    {"Born",          {"holder.birth_date"}},
    {"Organisation",  {"holder.organisation"}},
    {"Address",       {"holder.address"}},
    {"Language",      {"holder.language"}},
    {"Licence",       {"licence.nation", "licence.number"}},
};
/* clang-format on */

static json_t *find(json_t *record, const char *name)
{
    json_t *found = json_object_get(record, name), *member;
    const char *key;

    json_object_foreach (record, key, member)
        found = found ? found : find(member, name);
    return found;
}

static void put_value(struct writer *out, const json_t *value)
{
    const char *text = json_get_text(value, "text", json_string_value(value));
    bool is_time = text && strlen(text) == 20 && text[10] == 'T' && text[19] == 'Z';

    if (is_time)
        writer_printf(out, strcmp(text + 11, "00:00:00Z") ? "%.10s %.5s" : "%.10s%.0s", text, text + 11);
    else if (text)
        writer_puts(out, text);
    else if (json_is_number(value))
        writer_printf(out, "%.*f", json_is_real(value) ? 3 : 0, json_number_value(value));
    else if (json_is_object(value) &&
             strspn(json_get_text(value, "hex", ""), "0F2") < strlen(json_get_text(value, "hex", "")))
        writer_printf(out, "invalid (%.12s)", json_get_text(value, "hex", ""));
    for (size_t i = 0; i < json_array_size(value); i++) {
        writer_puts(out, i ? ", " : "");
        put_value(out, json_array_get(value, i));
    }
}

static json_t *text_of(json_t *record, const struct column *column)
{
    struct writer text = GROWING_WRITER;

    for (size_t i = 0; i < COUNT(column->fields) && column->fields[i]; i++) {
        writer_puts(&text, text.size == 0 ? "" : column->between ? column->between : " ");
        put_value(&text, find(record, column->fields[i]));
    }
    while (text.size > 0 && text.data[text.size - 1] == ' ')
        text.size--;

    json_t *string = json_text(writer_text(&text));

    writer_free(&text);
    return string;
}

/* The objects that have a time, wherever the file's lists and groups hold them. */
static void gather(json_t *value, const char *time, json_t **records)
{
    bool has_list = json_is_array(value);
    const char *key;
    json_t *member;

    for (size_t i = 0; i < json_array_size(value); i++)
        gather(json_array_get(value, i), time, records);
    json_object_foreach (value, key, member) {
        if (json_is_array(member) && strstr(key, "Records") && strcmp(key, "sealRecords") != 0) {
            gather(member, time, records);
            has_list = true;
        }
    }
    if (!has_list && json_is_string(find(value, time)))
        json_push(records, json_pack("[O O]", find(value, time), value));
}

static int compare_times(const void *a, const void *b)
{
    return strcmp(json_string_value(json_array_get(*(json_t *const *)a, 0)),
                  json_string_value(json_array_get(*(json_t *const *)b, 0)));
}

/* Takes over the pairs of a time and a record, and gives the records from the oldest on. */
static json_t *in_order(json_t *pairs)
{
    size_t count = json_array_size(pairs);
    void **sorted = calloc(count + 1, sizeof *sorted);
    json_t *records = sorted && pairs ? json_array() : NULL;

    for (size_t i = 0; records && i < count; i++)
        sorted[i] = json_array_get(pairs, i);
    if (records)
        qsort((void *)sorted, count, sizeof *sorted, compare_times);
    for (size_t i = 0; records && i < count; i++)
        json_push(&records, json_incref(json_array_get(sorted[i], 1)));
    free((void *)sorted);
    json_decref(pairs);
    return records;
}

/* A column that this generation lacks is left out. */
static json_t *make_table(const struct table *table, const json_t *records)
{
    json_t *headings = json_array(), *rows = json_array(), *first = json_array_get(records, 0);
    const struct column *end = table->columns + COLUMNS_MAX;

    for (const struct column *column = table->columns; column < end && column->heading; column++)
        if (find(first, column->fields[0]))
            json_push(&headings, json_string(column->heading));
    for (size_t i = json_array_size(records); i > 0; i--) {
        json_t *row = json_array();

        for (const struct column *column = table->columns; column < end && column->heading; column++)
            if (find(first, column->fields[0]))
                json_push(&row, text_of(json_array_get(records, i - 1), column));
        json_push(&rows, row);
    }
    return json_pack("{ss so so}", "title", table->title, "columns", headings, "rows", rows);
}

json_t *view_tables(const json_t *view, enum app app)
{
    json_t *list = json_array();

    for (const struct table *table = tables; table < tables + COUNT(tables); table++) {
        json_t *records = json_array();

        gather(view_file(view, app, table->file), table->columns[0].fields[0], &records);
        records = in_order(records);
        if (!records || json_array_size(records) > 0)
            json_push(&list, records ? make_table(table, records) : NULL);
        json_decref(records);
    }
    return list;
}

static void add_fact(json_t **list, const char *label, json_t *text)
{
    if (!text || json_string_length(text) > 0)
        json_push(list, json_pack("[s O]", label, text));
    json_decref(text);
}

static const char *standing(const json_t *view)
{
    const json_t *identity = json_object_get(view, "identity");
    const char *now = json_get_text(view, "now", "");

    if (strcmp(json_get_text(identity, "card.expires", now), now) < 0)
        return "expired";
    return strcmp(json_get_text(identity, "card.valid_from", now), now) > 0 ? "not yet valid" : "";
}

json_t *view_facts(const json_t *view)
{
    const json_t *damage = json_object_get(view, "damage");
    json_t *list = json_array(), *value;
    const char *name;

    for (const struct column *fact = facts; fact < facts + COUNT(facts); fact++)
        add_fact(&list, fact->heading, text_of(json_object_get(view, "identity"), fact));
    add_fact(&list, "Standing", json_string(standing(view)));
    add_fact(&list, "Serial number", json_string(json_get_text(view, "serial", "")));
    add_fact(&list, "ATR", json_string(json_get_text(view, "atr", "")));
    if (json_object_get(view, "pin_attempts"))
        add_fact(&list, "PIN attempts left", json_sprintf("%lld", json_get_integer(view, "pin_attempts")));
    json_object_foreach (json_object_get(view, "quirks"), name, value)
        add_fact(&list, "Quirk", json_sprintf("%s=%s", name, json_string_value(value)));
    for (size_t i = 0; i < json_array_size(damage); i++) {
        const json_t *one = json_array_get(damage, i);

        add_fact(&list, "Damage",
                 json_sprintf("%s %s: %s", json_get_text(one, "kind", ""), json_get_text(one, "target", ""),
                              json_get_text(one, "condition", "")));
    }
    json_object_foreach (json_object_get(view, "files"), name, value) {
        const char *problem =
            json_get_text(value, "problem", json_get_text(json_object_get(value, "content"), "problem", NULL));

        if (problem)
            add_fact(&list, "Nonsense", json_sprintf("%s: %s", name, problem));
    }
    return list;
}

json_t *view_title(const json_t *view)
{
    static const struct column person = {"", {"holder.first_names", "holder.surname"}},
                               firm = {"", {"holder.organisation"}};

    return text_of(json_object_get(view, "identity"),
                   word_is(json_get_text(view, "type", ""), "company") ? &firm : &person);
}

json_t *view_positions(const json_t *view, enum app app)
{
    static const struct {
        const char *file, *kind;
        struct column label;
    } sources[] = {
        {"Places", "place", {"", {"entryTypeDailyWorkPeriod", "dailyWorkPeriodCountry"}}},
        {"GNSS_Places", "gnss", {"", {NULL}}},
        {"Border_Crossings", "border", {"", {"countryLeft", "countryEntered"}, "\u2192"}},
        {"Load_Unload_Operations", "load", {"", {"operationType"}}},
    };
    json_t *pairs = json_array();

    for (size_t i = 0; i < COUNT(sources); i++) {
        json_t *records = json_array();

        gather(view_file(view, app, sources[i].file), "timeStamp", &records);
        for (size_t n = 0; n < json_array_size(records); n++) {
            json_t *record = json_array_get(json_array_get(records, n), 1), *time = find(record, "timeStamp");

            if (json_is_real(find(record, "latitude")) && json_is_real(find(record, "longitude")))
                json_push(&pairs, json_pack("[O {sO sO sO ss so}]", time, "time", time, "latitude",
                                            find(record, "latitude"), "longitude", find(record, "longitude"), "kind",
                                            sources[i].kind, "label", text_of(record, &sources[i].label)));
        }
        json_decref(records);
    }
    return in_order(pairs);
}
