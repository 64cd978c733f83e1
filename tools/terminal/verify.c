#include "tools/terminal/verify.h"

#include <stdarg.h>
#include <stdio.h>

#include "common/tlv.h"
#include "profiles/layout.h"

struct check {
    const struct ddd *ddd;
    const struct verifier *verifier;
    struct image *model;
    json_t *problems, *warnings;
    size_t signatures;
    struct error *error;
    bool broken; /* the control card stopped answering */

    /* Of the application in hand */
    enum app app;
    json_t *certificates;
    struct certificate signer;
};

static void PRINTF_LIKE(3) note(struct check *check, json_t **list, const char *format, ...)
{
    char text[900];
    va_list values;
    int start = snprintf(text, sizeof text, "%s", check->app == APP_MF ? "" : check->app == APP_G1 ? "g1/" : "g2/");

    va_start(values, format);
    vsnprintf(text + start, sizeof text - (size_t)start, format, values);
    va_end(values);
    json_push(list, json_text(text));
}

static struct card_file describe(const struct check *check, unsigned id)
{
    struct card_file file = {.id = id};

    if (!layout_describe(check->model, check->app, id, &file))
        snprintf(file.name, sizeof file.name, "%04X", id);
    return file;
}

json_t *certificate_to_json(const struct certificate *certificate)
{
    return json_pack(
        "{ss so so ss so so}", "role", role_name(certificate->role), "holder", json_hex(BYTES(certificate->holder)),
        "authority", json_hex(BYTES(certificate->authority)), "algorithm", public_key_algorithm(&certificate->key),
        "effective", certificate->key.curve ? json_string(timestamp_text(certificate->effective).text) : json_null(),
        "expires",
        certificate->expires != UINT32_MAX ? json_string(timestamp_text(certificate->expires).text) : json_null());
}

/* An old download stays genuine, so a date is only a warning. */
static void accept(struct check *check, const char *name, const struct certificate *certificate)
{
    struct error error;

    json_push(&check->certificates, certificate_to_json(certificate));
    if (!trust_check_dates(certificate, check->verifier->now, &error))
        note(check, &check->warnings, "%s: %s", name, error.text);
}

static unsigned signer_file(const struct check *check)
{
    return check->app == APP_G2 && card_type_signs(check->model->type) ? EF_SIGN_CERTIFICATE : EF_CARD_CERTIFICATE;
}

static struct bytes content(const struct check *check, unsigned id)
{
    return ddd_content(check->ddd, check->app, id);
}

/* A link that was not needed must still be sound: the certificate of the CA's own root. */
static bool check_spare_link(struct check *check, const struct chain *chain, struct error *error)
{
    struct bytes link = content(check, EF_LINK_CERTIFICATE);
    struct certificate former, content;

    if (chain->linked || bytes_all(link, 0))
        return true;
    if (!certificate_parse(link, &content) || content.role != ROLE_ROOT ||
        !certificate_is_held_by(&content, BYTES(chain->root.holder)) ||
        !public_key_equal(&content.key, &chain->root.key))
        return fail(error, "Link_Certificate: neither empty nor a certificate of the card's root (CSM_140)");
    if (trust_find_root(&check->verifier->trust, APP_G2, BYTES(content.authority), &former))
        return certificate_open(link, &former, &content, error) || fail_at(error, "Link_Certificate");
    note(check, &check->warnings, "Link_Certificate: not checked, because the former root %s is unknown",
         hex_short(BYTES(content.authority)).text);
    return true;
}

static bool open_chain_here(struct check *check, struct error *error)
{
    enum card_type type = check->model->type;
    unsigned id = signer_file(check);
    struct certificate other;
    struct chain chain;

    if (!trust_open_authority(&check->verifier->trust, check->app, content(check, EF_CA_CERTIFICATE),
                              content(check, EF_LINK_CERTIFICATE), &chain, error) ||
        !check_spare_link(check, &chain, error))
        return false;
    json_push(&check->certificates, certificate_to_json(&chain.root));
    if (chain.linked)
        accept(check, "Link_Certificate", &chain.link);
    accept(check, "CA_Certificate", &chain.authority);
    if (!trust_open(content(check, id), &chain.authority, id == EF_SIGN_CERTIFICATE ? role_for_signing(type) : type,
                    &check->signer, error))
        return fail_at(error, "%s", describe(check, id).name);
    accept(check, describe(check, id).name, &check->signer);
    return id == EF_CARD_CERTIFICATE || content(check, EF_CARD_CERTIFICATE).size == 0 ||
           trust_open(content(check, EF_CARD_CERTIFICATE), &chain.authority, type, &other, error) ||
           fail_at(error, "CardMA_Certificate");
}

static struct bytes serial_number(const struct check *check)
{
    return bytes_slice(ddd_content(check->ddd, APP_MF, EF_ICC), ICC_SERIAL_OFFSET, KEY_ID_SIZE);
}

/* Figure 13 of Appendix 11. Generation 1 hides the holder's reference in the signature; EF ICC has it too. */
static bool open_chain_on_card(struct check *check, struct error *error)
{
    struct terminal *card = check->verifier->control_card;
    struct bytes chain[] = {content(check, signer_file(check)), content(check, EF_CA_CERTIFICATE),
                            content(check, EF_LINK_CERTIFICATE)};
    struct certificate *signer = &check->signer;

    *signer = (struct certificate){.role = check->model->type};
    bytes_copy(signer->holder, serial_number(check));
    if (check->app == APP_G2 && !certificate_parse(chain[0], signer))
        return fail(error, "%s: not a generation 2 certificate", describe(check, signer_file(check)).name);
    if (check->app == APP_G2 && signer->role != role_for_signing(check->model->type))
        return fail(error, "CardSignCertificate: wrong certificate role '%s'", role_name(signer->role));
    if (!terminal_select_application(card, check->app, error) ||
        !terminal_present_chain(card, check->app, chain, COUNT(chain), error) ||
        !terminal_set_key(card, check->app, BYTES(signer->holder), error) ||
        !terminal_expect_ok(card, "MSE with the card's serial number", error))
        return fail_at(error, "%s: the control card", describe(check, signer_file(check)).name);
    if (check->app == APP_G2)
        accept(check, "CardSignCertificate", signer);
    return true;
}

static bool open_chain(struct check *check)
{
    const unsigned needed[] = {EF_CA_CERTIFICATE, signer_file(check)};
    struct bytes serial = serial_number(check);
    struct error error;

    for (size_t i = 0; i < COUNT(needed); i++) {
        if (!ddd_find(check->ddd, check->app, needed[i])) {
            note(check, &check->problems, "%s: the certificate is missing (DDP_035)", describe(check, needed[i]).name);
            return false;
        }
    }
    if (!(check->verifier->control_card ? open_chain_on_card : open_chain_here)(check, &error)) {
        note(check, &check->problems, "%s", error.text);
        return false;
    }
    /* Generation 2 requires it (CSM_145); in generation 1 it is only the custom. */
    if (serial.size > 0 && !certificate_is_held_by(&check->signer, serial))
        note(check, check->app == APP_G2 ? &check->problems : &check->warnings,
             "%s: issued to %s, but EF ICC has the serial number %s", describe(check, signer_file(check)).name,
             hex_short(BYTES(check->signer.holder)).text, hex_short(serial).text);
    return true;
}

/* TCS_116, TCS_133, CSM_235 */
static bool card_accepts(struct check *check, const struct ddd_file *file)
{
    struct terminal *card = check->verifier->control_card;
    uint8_t buffers[2][SIGNATURE_MAX + 4];
    struct writer hash = WRITER(buffers[0]), signature = WRITER(buffers[1]);
    struct digest digest;

    if (file->signature.size != public_key_signature_size(&check->signer.key))
        return false;
    check->broken |=
        !hash_bytes(public_key_hash(&check->signer.key), file->data, &digest) && !fail_memory(check->error);
    tlv_put(&hash, TAG_HASH, digest_bytes(&digest));
    tlv_put(&signature, TAG_SIGNATURE, file->signature);
    check->broken =
        check->broken ||
        !terminal_command(card, "PSO: HASH on the control card",
                          &(struct apdu){0, INS_PSO, PSO_HASH, writer_bytes(&hash), .le = 0}, check->error) ||
        !terminal_send(card, &(struct apdu){0, INS_PSO, PSO_VERIFY_SIGNATURE, writer_bytes(&signature), .le = 0},
                       check->error) ||
        (card->last.status != SW_SECURITY_ERROR &&
         !terminal_expect_ok(card, "PSO: VERIFY DIGITAL SIGNATURE", check->error));
    return !check->broken && card->last.status == SW_OK;
}

static const char *judge(struct check *check, const struct ddd_file *file, const char *name, bool chain_holds)
{
    bool exempt =
        !card_type_signs(check->model->type) || file->id == EF_DRIVER_DOWNLOAD || file->id == EF_WORKSHOP_DOWNLOAD;

    if (!file->is_signed && exempt)
        return "unsigned";
    if (!file->is_signed) {
        note(check, &check->problems, "%s: the signature is missing (offset %zu)", name, file->offset);
        return "missing";
    }
    if (!chain_holds)
        return "unchecked";
    if (check->verifier->control_card ? card_accepts(check, file)
                                      : key_verify(&check->signer.key, file->data, file->signature)) {
        check->signatures++;
        return "valid";
    }
    note(check, &check->problems, "%s: the signature is wrong; the file or its signature has changed (offset %zu)",
         name, file->offset);
    return "invalid";
}

/* DDP_035 */
static bool is_mandatory(enum card_type type, const struct card_file *file)
{
    if (file->id == EF_APPLICATION || file->id == EF_APPLICATION_V2 || file->id == EF_IDENTIFICATION)
        return true;
    return type == CARD_DRIVER && file->rules.update != ACCESS_NEVER && !(file->rules.update & ACCESS_ALWAYS) &&
           file->id != EF_CURRENT_USAGE && file->id != EF_VU_CONFIGURATION;
}

static json_t *check_files(struct check *check, bool chain_holds)
{
    const struct image *model = check->model;
    json_t *files = json_array();

    for (const struct ddd_file *file = check->ddd->files; file < check->ddd->files + check->ddd->count; file++) {
        struct card_file known = describe(check, file->id);

        if (file->app == check->app && layout_is_certificate(file->id) &&
            !bytes_equal(file->data, content(check, file->id)))
            note(check, &check->problems, "%s: present twice, with different content", known.name);
        if (file->app == check->app && !layout_is_certificate(file->id))
            json_push(&files,
                      json_pack("{so ss sI ss}", "id", json_sprintf("%04X", file->id), "name", known.name, "size",
                                (json_int_t)file->data.size, "signature", judge(check, file, known.name, chain_holds)));
    }
    for (const struct card_file *file = model->files; file < model->files + model->file_count; file++)
        if (file->app == check->app && is_mandatory(model->type, file) && !ddd_find(check->ddd, file->app, file->id))
            note(check, file->rules.read & ACCESS_ALWAYS ? &check->problems : &check->warnings,
                 "%s: the file is missing (DDP_035)", file->name);
    return files;
}

static json_t *check_app(struct check *check, enum app app)
{
    check->app = app;
    check->certificates = json_array();

    bool holds = open_chain(check);
    json_t *files = check_files(check, holds);

    check->app = APP_MF;
    return json_pack("{ss sb so so}", "app", app_names[app], "chain_valid", holds, "certificates", check->certificates,
                     "files", files);
}

static json_t *report(struct check *check)
{
    const struct image *model = check->model;
    json_t *apps = json_array();

    for (enum app app = APP_G1; app < APP_COUNT; app++)
        if (ddd_has_app(check->ddd, app))
            json_push(&apps, check_app(check, app));
    if (!ddd_has_app(check->ddd, APP_G1))
        note(check, &check->warnings, "the download lacks the generation 1 application (DDP_035)");
    if (!card_type_signs(model->type) && check->signatures == 0)
        note(check, &check->warnings, "a %s card signs nothing (TCS_25), so only its certificates are checked",
             card_type_name(model->type));
    return json_pack("{sb ss ss sI so sO sO}", "valid", json_array_size(check->problems) == 0, "type",
                     card_type_name(model->type), "version", card_version_names[model->version], "signatures",
                     (json_int_t)check->signatures, "applications", apps, "problems", check->problems, "warnings",
                     check->warnings);
}

json_t *verify_download(const struct ddd *ddd, const struct verifier *verifier, struct error *error)
{
    struct check check = {ddd, verifier, .error = error};
    enum card_version version;
    enum card_type type;
    json_t *result = NULL;

    if (!ddd_identify(ddd, &type, &version, error))
        return NULL;
    if (verifier->control_card && !card_type_signs(type)) {
        reject(error, "a %s card signs nothing, so a control card has nothing to check", card_type_name(type));
        return NULL;
    }

    struct capacities capacities = layout_capacities(type, version, true);

    check.problems = json_array();
    check.warnings = json_array();
    if (((check.model = image_new(type, version)) || fail_memory(error)) &&
        layout_create_files(check.model, &capacities, error) && !(result = report(&check)) && !check.broken)
        fail_memory(error);
    json_decref(check.problems);
    json_decref(check.warnings);
    image_free(check.model);
    if (!check.broken)
        return result;
    json_decref(result);
    return NULL;
}
