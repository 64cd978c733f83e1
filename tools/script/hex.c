/* Bytes in a script: hex, $variables, [a length in front] and a byte*count. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/words.h"
#include "tools/script/script.h"

#define NAME_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_"

enum { BRACKETS_MAX = 8 };

bool script_assign(struct script *script, const char *name, struct bytes value, struct error *error)
{
    size_t size = strspn(name, NAME_LETTERS);

    if (size == 0 || size >= VARIABLE_NAME_MAX || name[size])
        return reject(error, "'%.60s' is no name for a variable: use letters, digits and _", name);
    json_put(&script->variables, name, json_hex(value));
    return script->variables || fail_memory(error);
}

const struct credential_spec *script_credential(const char *name, struct error *error)
{
    return WORD_LOOKUP(name, credential_specs, "certificate", error);
}

/* ${g2/vu-ma} is a key's reference, and ${g2/vu-ma.cert} its certificate as VERIFY CERTIFICATE takes it. */
static bool put_credential(struct script *script, char *name, struct writer *out, struct error *error)
{
    char *dot = strchr(name, '.');

    if (dot && !word_is(dot, ".cert"))
        return reject(error, "expected ${NAME} or ${NAME.cert}, not ${%s}", name);
    if (dot)
        *dot = '\0';

    const struct credential_spec *spec = script_credential(name, error);

    if (!spec || script->checking)
        return spec != NULL;

    struct pki *pki = setup_pki(&script->setup, error);
    const struct credential *credential =
        pki ? pki_certificate(pki, (enum credential_name)(spec - credential_specs), error) : NULL;

    if (!credential)
        return false;

    struct bytes encoded = encoded_bytes(&credential->encoded);

    writer_put(out, !dot                         ? BYTES(credential->content.holder)
                    : spec->generation == APP_G1 ? encoded
                                                 : certificate_objects(encoded));
    return true;
}

bool script_variable(struct script *script, const char **text, struct writer *out, struct error *error)
{
    bool braced = (*text)[1] == '{';
    const char *start = *text + 1 + braced, *known;
    size_t size = braced ? strcspn(start, "}") : strspn(start, NAME_LETTERS);
    char name[VARIABLE_NAME_MAX];
    json_t *value;

    if (size >= sizeof name || (braced && !start[size]))
        return reject(error, "expected a variable at '%.20s'", *text);
    snprintf(name, sizeof name, "%.*s", (int)size, start);
    *text = start + size + braced;
    if (strchr(name, '/'))
        return put_credential(script, name, out, error);
    if ((known = json_get_text(script->variables, name, NULL)))
        return hex_parse(known, out, error);

    struct suggestion suggestion = suggestion_for(name);

    json_object_foreach (script->variables, known, value)
        suggestion_offer(&suggestion, known);
    return reject_unknown(&suggestion, "variable", error);
}

static bool put_byte(const char **text, struct writer *out, struct error *error)
{
    int high = hex_digit((*text)[0]), low = high < 0 ? -1 : hex_digit((*text)[1]);
    unsigned long count = 1;
    char *end;

    if (low < 0)
        return reject(error, "expected two hex digits at '%.12s'", *text);
    *text += 2;
    if (**text == '*') {
        count = strtoul(*text + 1, &end, 10);
        if (end == *text + 1)
            return reject(error, "expected a count after '*', as in 00*16");
        *text = end;
    }
    writer_fill(out, (uint8_t)(high << 4 | low), count);
    return true;
}

bool script_hex(struct script *script, const char *text, struct writer *out, struct error *error)
{
    size_t opened[BRACKETS_MAX], depth = 0;

    while (*(text += strspn(text, " \t:")) && !out->failed) {
        if (*text == '[' && depth < BRACKETS_MAX) {
            opened[depth++] = out->size;
            writer_byte(out, 0);
            text++;
        } else if (*text == ']' && depth > 0) {
            size_t length = out->size - opened[--depth] - 1;

            if (length > 0xFF)
                return reject(error, "[ ] holds at most 255 bytes, not %zu", length);
            out->data[opened[depth]] = (uint8_t)length;
            text++;
        } else if (!(*text == '$' ? script_variable(script, &text, out, error) : put_byte(&text, out, error))) {
            return false;
        }
    }
    if (out->failed)
        return reject(error, "more than %zu bytes", out->capacity);
    return depth == 0 || reject(error, "a [ is not closed");
}
