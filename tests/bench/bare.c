#include <openssl/evp.h>
#include <openssl/rsa.h>

#include "tests/bench/bench.h"

struct bare {
    EVP_PKEY_CTX *rsa, *sign, *verify, *derive;
    uint8_t digest[32], signature[SIGNATURE_MAX];
    size_t signature_size;
};

struct bare *bare_new(void)
{
    static struct bare bare = {.digest = {1}, .signature_size = SIGNATURE_MAX};
    EVP_PKEY *own = EVP_EC_gen("brainpoolP256r1"), *other = EVP_EC_gen("brainpoolP256r1");

    bare.rsa = EVP_PKEY_CTX_new(EVP_RSA_gen(1024), NULL);
    bare.sign = EVP_PKEY_CTX_new(own, NULL);
    bare.verify = EVP_PKEY_CTX_new(own, NULL);
    bare.derive = EVP_PKEY_CTX_new(own, NULL);
    MUST(EVP_PKEY_sign_init(bare.rsa) == 1 && EVP_PKEY_CTX_set_signature_md(bare.rsa, EVP_sha1()) == 1 &&
         EVP_PKEY_sign_init(bare.sign) == 1 && EVP_PKEY_verify_init(bare.verify) == 1 &&
         EVP_PKEY_derive_init(bare.derive) == 1 && EVP_PKEY_derive_set_peer(bare.derive, other) == 1 &&
         EVP_PKEY_sign(bare.sign, bare.signature, &bare.signature_size, bare.digest, sizeof bare.digest) == 1);
    return &bare;
}

void bare_sign(struct bare *bare, unsigned rsa, unsigned ecdsa)
{
    for (unsigned i = 0; i < rsa + ecdsa; i++) {
        uint8_t signature[SIGNATURE_MAX];
        size_t size = sizeof signature;

        MUST(EVP_PKEY_sign(i < rsa ? bare->rsa : bare->sign, signature, &size, bare->digest, i < rsa ? 20 : 32) == 1);
    }
}

/* Two certificates, the VU's signature, and the key agreement. */
void bare_authenticate(struct bare *bare)
{
    uint8_t secret[COORDINATE_MAX];
    size_t size = sizeof secret;

    for (unsigned i = 0; i < 3; i++)
        MUST(EVP_PKEY_verify(bare->verify, bare->signature, bare->signature_size, bare->digest, sizeof bare->digest) ==
             1);
    MUST(EVP_PKEY_derive(bare->derive, secret, &size) == 1);
}
