/* The keys above and beside a card: roots, member state CAs, a vehicle unit, and the symmetric master keys. */
#ifndef TACHOSIM_PROFILES_PKI_PKI_H
#define TACHOSIM_PROFILES_PKI_PKI_H

#include "common/protocol/dsrc.h"

enum credential_name {
    G1_ROOT,
    G1_MSCA,
    G1_VU,
    G2_ROOT,
    G2_MSCA_CARD,
    G2_MSCA_VU,
    G2_VU_MA,
    G2_VU_SIGN,
    G2_LINK,
    G2_PREVIOUS_ROOT,
    CREDENTIAL_COUNT,
};

struct credential_spec {
    const char *name; /* its files in a key directory, without their endings */
    enum app generation;
    unsigned role;
    enum credential_name issuer;
    int months; /* its validity; 0 where only a key directory can have it */
};

extern const struct credential_spec credential_specs[CREDENTIAL_COUNT];

struct credential {
    struct certificate content;
    struct encoded_certificate encoded; /* empty when there is none */
    struct key_pair key;
};

/* What open parsers expect of keys, because the real ones are so. */
struct pki_habits {
    bool real_identifiers; /* those of the roots and CAs end in FF FF 01 */
    bool parser_files;     /* a saved directory also has the files that they load */
};

#define PKI_HABITS_FOR_PARSERS ((struct pki_habits){true, true})

struct pki {
    char *directory; /* null for keys that come from `secret` as they are needed */
    bool built_in;
    struct pki_habits habits; /* set them before the first certificate is asked for */
    uint8_t secret[32];
    const struct curve *curve;
    timestamp start; /* of the CAs' and the VU's certificates */
    struct credential credentials[CREDENTIAL_COUNT];
    struct secret_key g1_sensor;
    struct key_versions dsrc, sensor;
};

/* The keys of a directory; with a null directory the built-in ones, dated for `now`. */
struct pki *pki_open(const char *directory, timestamp now, struct error *error);
/* The stream of seed 0 gives the built-in keys. */
struct random pki_stream(uint64_t seed);
struct pki *pki_derive(struct random *random, const struct curve *curve, timestamp now, struct error *error);
void pki_free(struct pki *pki);

/* Derived keys exist on every curve and for every date. Both leave the keys of a directory as they are. */
void pki_choose(struct pki *pki, const struct curve *curve, timestamp issued);
void pki_choose_root(struct pki *pki, struct bytes reference);
/* Undoes another card's choice of date. */
void pki_return_to(struct pki *pki, timestamp now);

bool pki_has(const struct pki *pki, enum credential_name name);
const struct credential *pki_certificate(struct pki *pki, enum credential_name name, struct error *error);
/* The same, with its private key. */
const struct credential *pki_signer(struct pki *pki, enum credential_name name, struct error *error);
/* Signs the credential's content again, under its issuer. */
bool pki_certify(struct pki *pki, enum credential_name name, struct error *error);
/* When the certificate of a CA starts that issues cards at this time (CSM_68). */
timestamp pki_period_start(timestamp now);

/* directory.c */
bool pki_load(struct pki *pki, struct error *error);
bool pki_load_credential(struct pki *pki, enum credential_name name, const char *certificate, const char *key,
                         struct error *error);
bool pki_load_secret(const char *path, bool aes, struct secret_key *key, struct error *error);
/* Whether the path leads to one of the keys or certificates in this directory. */
bool pki_directory_holds(const char *directory, const char *path);
/* The directory must be new or empty. */
bool pki_save(struct pki *pki, const char *directory, struct error *error);

/* parser_files.c: the roots and the cards' CAs, under the names and in the forms that open parsers load */
bool pki_save_for_parsers(struct pki *pki, const char *directory, struct error *error);
/* Adds another CA to those. */
bool pki_save_authority_for_parsers(const struct credential *authority, const char *directory, struct error *error);

/* jrc.c: the sample set of the Commission's Joint Research Centre */
struct pki *pki_import_jrc(const char *directory, const char *nation, const char *series, timestamp now,
                           const struct warnings *warnings, struct error *error);

#endif
