#include "tools/terminal/trust.h"

bool trust_find_root(const struct trust *trust, enum app generation, struct bytes reference, struct certificate *root)
{
    static const enum credential_name names[] = {G1_ROOT, G2_ROOT, G2_PREVIOUS_ROOT};
    struct error ignored;

    for (size_t i = 0; i < trust->count; i++) {
        *root = trust->roots[i];
        if (certificate_generation(root) == generation && certificate_is_held_by(root, reference))
            return true;
    }
    if (trust->pki && generation == APP_G2)
        pki_choose_root(trust->pki, reference);
    for (size_t i = 0; trust->pki && i < COUNT(names); i++) {
        const struct credential *known = credential_specs[names[i]].generation == generation
                                             ? pki_certificate(trust->pki, names[i], &ignored)
                                             : NULL;

        if (known && certificate_is_held_by(&known->content, reference)) {
            *root = known->content;
            return true;
        }
    }
    return false;
}

bool trust_open(struct bytes encoded, const struct certificate *issuer, unsigned role, struct certificate *content,
                struct error *error)
{
    return certificate_open(encoded, issuer, content, error) &&
           (content->role == role ||
            fail(error, "wrong certificate role: '%s', where '%s' is due", role_name(content->role), role_name(role)));
}

bool trust_open_authority(const struct trust *trust, enum app generation, struct bytes authority, struct bytes link,
                          struct chain *chain, struct error *error)
{
    struct bytes issuer = certificate_authority(generation, authority);

    *chain = (struct chain){.linked = false};
    if (issuer.size == 0)
        return fail(error, "CA_Certificate: not a generation %u certificate", generation);
    if (!trust_find_root(trust, generation, issuer, &chain->root)) {
        chain->linked = trust_find_root(trust, generation, certificate_authority(APP_G2, link), &chain->root);
        if (!chain->linked)
            return fail(error, "CA_Certificate: unknown root %s; name the card's keys with --pki or --root",
                        hex_short(issuer).text);
        if (!trust_open(link, &chain->root, ROLE_ROOT, &chain->link, error))
            return fail_at(error, "Link_Certificate");
    }
    return trust_open(authority, chain->linked ? &chain->link : &chain->root,
                      generation == APP_G1 ? ROLE_G1_AUTHORITY : ROLE_MEMBER_STATE, &chain->authority, error) ||
           fail_at(error, "CA_Certificate");
}

bool trust_check_dates(const struct certificate *certificate, timestamp now, struct error *error)
{
    if (now < certificate->effective)
        return fail(error, "the %s certificate is not valid before %s", role_name(certificate->role),
                    timestamp_date_text(certificate->effective).text);
    return now <= certificate->expires || fail(error, "the %s certificate expired on %s", role_name(certificate->role),
                                               timestamp_date_text(certificate->expires).text);
}
