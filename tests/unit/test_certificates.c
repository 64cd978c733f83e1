#include <fts.h>
#include <string.h>

#include "tests/unit/support.h"

enum { SAMPLES_MAX = 128 };

static struct encoded_certificate read_sample(const char *path)
{
    struct encoded_certificate sample;
    struct writer file = WRITER(sample.data);

    REQUIRE(file_read(path, CERTIFICATE_MAX, &file, &test_error));
    sample.size = file.size;
    return sample;
}

static void require_every_byte_to_count(struct encoded_certificate encoded, const struct certificate *issuer)
{
    struct certificate content;

    for (size_t i = 0; i < encoded.size; i++) {
        encoded.data[i] ^= 0x10;
        ck_assert_msg(!certificate_open(encoded_bytes(&encoded), issuer, &content, &test_error), "byte %zu is ignored",
                      i);
        encoded.data[i] ^= 0x10;
    }
}

START_TEST(production_chains_verify)
{
    static const char *const chains[][3] = {
        {"g1-europe-root.pk", "g1-finland-msca-37.cert", "1246494E"},
        {"g1-europe-root.pk", "g1-finland-msca-38.cert", "1246494E"},
        {"g2-europe-root.cert", "g2-finland-msca-card-42.cert", "1246494E2AFFFF01"}};
    struct encoded_certificate files[2];
    struct certificate root, authority;
    struct path path;

    for (size_t i = 0; i < 2; i++) {
        REQUIRE(path_format(&path, &test_error, "../shared/samples/certificates/%s", chains[_i][i]));
        files[i] = read_sample(source_path(path.text).text);
    }
    REQUIRE(certificate_read_root(encoded_bytes(&files[0]), &root, &test_error));
    REQUIRE(certificate_open(encoded_bytes(&files[1]), &root, &authority, &test_error));
    ck_assert(certificate_is_authority(&authority) && bytes_start_with(BYTES(authority.holder), hex(chains[_i][2])));
    require_every_byte_to_count(files[1], &root);
}
END_TEST

START_TEST(all_jrc_certificates_verify)
{
    static struct encoded_certificate samples[SAMPLES_MAX];
    static struct certificate contents[SAMPLES_MAX];
    struct path folder = source_path("../shared/samples/jrc");
    FTS *walk = fts_open((char *[]){folder.text, NULL}, FTS_LOGICAL | FTS_NOCHDIR, NULL);
    size_t count = 0;

    for (const FTSENT *entry; (entry = fts_read(walk)) && count < SAMPLES_MAX;) {
        if (!path_has_extension(entry->fts_name, "cert"))
            continue;
        samples[count] = read_sample(entry->fts_path);
        ck_assert_msg(certificate_parse(encoded_bytes(&samples[count]), &contents[count]), "%s", entry->fts_name);
        count++;
    }
    fts_close(walk);
    ck_assert_uint_eq(count, 115);
    for (size_t i = 0; i < count; i++) {
        struct certificate opened;
        size_t issuer = 0;

        while (issuer < count &&
               !(certificate_may_issue(&contents[issuer], contents[i].role) &&
                 certificate_open(encoded_bytes(&samples[i]), &contents[issuer], &opened, &test_error)))
            issuer++;
        ck_assert_msg(issuer < count, "nobody issued %s", hex_short(BYTES(contents[i].holder)).text);
    }
}
END_TEST

START_TEST(own_certificates_verify_on_each_curve)
{
    static const size_t sizes[CURVE_COUNT] = {205, 270, 337, 204, 266, 341};
    struct random random = pki_stream(7);
    struct pki *pki = pki_derive(&random, &curves[_i], TEST_NOW, &test_error);
    struct certificate opened;

    for (enum credential_name name = G1_MSCA; name <= G2_VU_SIGN; name++) {
        const struct credential *subject = pki_signer(pki, name, &test_error);
        const struct credential *issuer = pki_signer(pki, credential_specs[name].issuer, &test_error);

        REQUIRE(subject && issuer &&
                certificate_open(encoded_bytes(&subject->encoded), &issuer->content, &opened, &test_error));
        ck_assert(public_key_equal(&opened.key, &subject->key.public));
        ck_assert_uint_eq(opened.role, credential_specs[name].role);
        ck_assert_uint_eq(subject->encoded.size, name <= G1_VU ? G1_CERTIFICATE_SIZE : sizes[_i]);
        if (_i == 0 && (name == G1_VU || name == G2_VU_MA))
            require_every_byte_to_count(subject->encoded, &issuer->content);
    }
    pki_free(pki);
}
END_TEST

void add_certificate_tests(TCase *tests)
{
    tcase_add_loop_test(tests, own_certificates_verify_on_each_curve, 0, CURVE_COUNT);
    if (!have_shared("the production chains and the JRC certificates"))
        return;
    tcase_add_loop_test(tests, production_chains_verify, 0, 3);
    tcase_add_test(tests, all_jrc_certificates_verify);
}
