/* A key directory: reading it with every key checked against its certificate, and writing one. */
#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "common/base/folder.h"
#include "profiles/pki/pki.h"

enum { KEY_FILE_MAX = 16384 };

static bool read_certificate(struct pki *pki, enum credential_name name, struct bytes file, struct error *error)
{
    const struct credential_spec *spec = &credential_specs[name];
    struct credential *credential = &pki->credentials[name];
    struct certificate *content = &credential->content;
    enum verdict verdict;

    if (spec->issuer == name) {
        if (!certificate_read_root(file, content, error))
            return false;
    } else if (spec->generation == APP_G1 || name == G2_MSCA_CARD) {
        const struct credential *issuer = pki_certificate(pki, spec->issuer, error);

        if (!issuer)
            return false;
        verdict = certificate_open(file, &issuer->content, content, error);
        if (verdict == VERDICT_INVALID)
            error->kind = ERROR_INPUT; /* a certificate that does not verify is bad input here */
        if (verdict != VERDICT_VALID)
            return false;
    } else { /* whether a VU's chain holds is for the card to say */
        verdict = certificate_parse(file, content);
        if (verdict == VERDICT_UNCHECKED)
            return fail_unchecked(error, "the certificate's key");
        if (verdict == VERDICT_INVALID)
            return reject(error, "not a generation 2 certificate (CSM_136)");
    }
    if (certificate_generation(content) != spec->generation || content->role != spec->role ||
        file.size > CERTIFICATE_MAX)
        return reject(error, "this is a generation %u certificate of role '%s', not of generation %u and role '%s'",
                      certificate_generation(content), role_name(content->role), spec->generation,
                      role_name(spec->role));
    bytes_copy(credential->encoded.data, file);
    credential->encoded.size = file.size;
    return true;
}

static bool read_key(struct credential *credential, struct bytes file, const char *certificate, struct error *error)
{
    key_free(&credential->key);
    if (!key_decode(&credential->key, file, error))
        return false;
    if (!public_key_equal(&credential->key.public, &credential->content.key))
        return reject(error, "the key does not match %s", certificate);
    return true;
}

static bool load_certificate(struct pki *pki, enum credential_name name, const char *path, struct error *error)
{
    struct writer file = GROWING_WRITER;
    bool done = file_read(path, KEY_FILE_MAX, &file, error);

    if (done && !read_certificate(pki, name, writer_bytes(&file), error))
        done = fail_at(error, "%s", path);
    writer_free(&file);
    return done;
}

static bool load_key(struct credential *credential, const char *path, const char *certificate, struct error *error)
{
    struct writer file = GROWING_WRITER;
    bool done = file_read(path, KEY_FILE_MAX, &file, error);

    if (done && !read_key(credential, writer_bytes(&file), certificate, error))
        done = fail_at(error, "%s", path);
    writer_free(&file);
    return done;
}

bool pki_load_credential(struct pki *pki, enum credential_name name, const char *certificate, const char *key,
                         struct error *error)
{
    if (!load_certificate(pki, name, certificate, error))
        return false;
    if (!key)
        return true;
    return load_key(&pki->credentials[name], key, certificate, error);
}

bool pki_load_secret(const char *path, bool aes, struct secret_key *key, struct error *error)
{
    struct writer file = GROWING_WRITER;
    bool done = file_read(path, KEY_FILE_MAX, &file, error);
    bool fits = aes ? cipher_suite_by_key_size(file.size) != NULL : file.size == TDES_KEY_SIZE;

    if (done && !fits)
        done = reject(error, "%s has %zu bytes, not the %s raw bytes of a key", path, file.size,
                      aes ? "16, 24 or 32" : "16");
    *key = secret_key_of(writer_bytes(&file));
    writer_free(&file);
    return done;
}

static bool credential_paths(const char *directory, enum credential_name name, struct path *certificate,
                             struct path *key, struct error *error)
{
    const char *stem = credential_specs[name].name;

    if (!path_format(certificate, error, "%s/%s.%s", directory, stem, name == G1_ROOT ? "pk" : "cert"))
        return false;
    return path_format(key, error, "%s/%s.key", directory, stem);
}

#define G1_SENSOR_PATH "%s/g1/sensor-wc.bin"
#define VERSIONED_PATH "%s/g2/%s-%u.bin"

bool pki_directory_holds(const char *directory, const char *path)
{
    static const char *const extensions[] = {"key", "cert", "pk", "bin"};
    static const char *const generations[] = {"/g1/", "/g2/"};
    struct path file, keys;

    if (!realpath(path, file.text) || !realpath(directory, keys.text))
        return false;
    if (strncmp(file.text, keys.text, strlen(keys.text)) != 0)
        return false;
    for (size_t i = 0; i < COUNT(generations); i++)
        for (size_t k = 0; k < COUNT(extensions); k++)
            if (strncmp(file.text + strlen(keys.text), generations[i], strlen(generations[i])) == 0 &&
                path_has_extension(file.text, extensions[k]))
                return true;
    return false;
}

static bool load_versions(const char *directory, const char *stem, struct key_versions *versions, struct error *error)
{
    struct path path;

    for (unsigned version = 0; version <= 0xFF; version++) {
        if (!path_format(&path, error, VERSIONED_PATH, directory, stem, version))
            return false;
        if (!path_exists(path.text))
            continue;
        if (versions->count == KEY_VERSIONS_MAX)
            return reject(error, "%s is a fourth version, and a card holds three (CSM_115, CSM_131)", path.text);
        versions->keys[versions->count].version = version;
        if (!pki_load_secret(path.text, true, &versions->keys[versions->count++].key, error))
            return false;
    }
    return true;
}

static bool reject_rootless(const char *directory, struct error *error)
{
    static const enum credential_name roots[] = {G1_ROOT, G2_ROOT};
    struct path certificate, key;

    for (size_t i = 0; i < COUNT(roots); i++) {
        if (!credential_paths(directory, roots[i], &certificate, &key, error))
            return false;
        if (!path_exists(certificate.text) && errno == EACCES)
            return reject(error, "%s: %s", certificate.text, strerror(errno));
    }
    return reject(error, "%s has neither g1/root.pk nor g2/root.cert; 'tachosim pki init' makes a key directory",
                  directory);
}

/* A file that is missing is an error only when something needs it. */
bool pki_load(struct pki *pki, struct error *error)
{
    struct path certificate, key;

    for (enum credential_name name = 0; name < CREDENTIAL_COUNT; name++) {
        if (!credential_paths(pki->directory, name, &certificate, &key, error))
            return false;
        if ((path_exists(certificate.text) || path_exists(key.text)) &&
            !pki_load_credential(pki, name, certificate.text, path_exists(key.text) ? key.text : NULL, error))
            return false;
    }
    if (!pki_has(pki, G1_ROOT) && !pki_has(pki, G2_ROOT))
        return reject_rootless(pki->directory, error);
    pki->curve = pki->credentials[G2_MSCA_CARD].content.key.curve;
    if (!path_format(&key, error, G1_SENSOR_PATH, pki->directory))
        return false;
    if (path_exists(key.text) && !pki_load_secret(key.text, false, &pki->g1_sensor, error))
        return false;
    if (!load_versions(pki->directory, "dsrc", &pki->dsrc, error))
        return false;
    return load_versions(pki->directory, "sensor-wc", &pki->sensor, error);
}

static bool make_folders(const char *directory, struct error *error)
{
    struct path folder;

    for (enum app app = APP_G1; app <= APP_G2; app++) {
        if (!path_format(&folder, error, "%s/%s", directory, app_names[app]))
            return false;
        if (mkdir(folder.text, 0700) != 0)
            return fail(error, "cannot make %s: %s", folder.text, strerror(errno));
    }
    return true;
}

static bool save_key(const struct credential *credential, const char *path, struct error *error)
{
    struct writer pem = GROWING_WRITER;
    bool done;

    if (key_encode(&credential->key, &pem))
        done = file_write(path, writer_bytes(&pem), FILE_PRIVATE, error);
    else
        done = fail_memory(error);
    writer_free(&pem);
    return done;
}

static bool save_credential(struct pki *pki, enum credential_name name, const char *directory, struct error *error)
{
    const struct credential *credential = pki_certificate(pki, name, error);
    struct path certificate, key;

    if (!credential)
        return false;
    if (!credential_paths(directory, name, &certificate, &key, error))
        return false;
    if (!file_write(certificate.text, encoded_bytes(&credential->encoded), FILE_PUBLIC, error))
        return false;
    if (!credential->key.private)
        return true;
    return save_key(credential, key.text, error);
}

static bool save_versions(const char *directory, const char *stem, const struct key_versions *versions,
                          struct error *error)
{
    struct path path;

    for (const struct versioned_key *key = versions->keys; key < versions->keys + versions->count; key++)
        if (!path_format(&path, error, VERSIONED_PATH, directory, stem, key->version) ||
            !file_write(path.text, secret_key_bytes(&key->key), FILE_PRIVATE, error))
            return false;
    return true;
}

static bool save_all(struct pki *pki, const char *directory, struct error *error)
{
    struct path path;

    if (!make_folders(directory, error))
        return false;
    for (enum credential_name name = 0; name < CREDENTIAL_COUNT; name++)
        if (pki_has(pki, name) && !save_credential(pki, name, directory, error))
            return false;
    if (!path_format(&path, error, G1_SENSOR_PATH, directory))
        return false;
    if (!file_write(path.text, secret_key_bytes(&pki->g1_sensor), FILE_PRIVATE, error))
        return false;
    if (!save_versions(directory, "dsrc", &pki->dsrc, error))
        return false;
    return save_versions(directory, "sensor-wc", &pki->sensor, error);
}

bool pki_save(struct pki *pki, const char *directory, struct error *error)
{
    struct folder_draft draft;
    bool done = folder_draft_open(&draft, directory, 0700, NULL, error);

    if (done)
        done = save_all(pki, draft.path.text, error);
    if (done && pki->habits.parser_files)
        done = pki_save_for_parsers(pki, draft.path.text, error);
    if (done)
        done = folder_draft_publish(&draft, error);
    folder_draft_close(&draft);
    return done;
}
