"""What depends on the system's OpenSSL: its policy, and its way to derive an ECDSA nonce."""
import sys
from pathlib import Path

import pytest
from second_vu import Command, inserted
from support import SUPPORT, NOW, blocks, execute, preloading, script, tachosim, write_blocks
from vu_keys import OK, sha1, shared_pki

FIXED = ["--seed", 1, "--now", NOW]
SIGN_WITH_SHA1 = """
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa
rsa.generate_private_key(65537, 1024).sign(b"", padding.PKCS1v15(), hashes.SHA1())
"""
# The first bytes of r, which depends on the nonce alone.
SIGNATURES = {
    "brainpoolP256r1": "79CF5DC314B83A6A58B42836079552BE",
    "brainpoolP384r1": "749B695744AD35F634C5E957072502A3",
    "brainpoolP512r1": "A5E1EDD08C616FA3DBB521033E77764C",
    "prime256v1": "76CA1FF66789107339BF81A452107FA9",
    "secp384r1": "FA7DB93F5BE102BFCEFD68CAEB47A332",
    "secp521r1": "00D2DDE10BBC59332FA49F1EFC581D55",
}


@pytest.fixture(scope="module")
def policy(tmp_path_factory):
    """The environment of a system that refuses SHA-1 signatures."""
    library = tmp_path_factory.mktemp("policy") / "no_sha1_signatures.so"
    return preloading(library, SUPPORT / "no_sha1_signatures.c", "-lcrypto")


@pytest.fixture
def obey(policy, monkeypatch):
    """Puts every program that starts from then on under the policy."""
    def start():
        for name, value in policy.items():
            monkeypatch.setenv(name, value)
    return start


def test_the_mock_stops_a_program_that_names_sha1(obey):
    execute(sys.executable, "-c", SIGN_WITH_SHA1)
    obey()
    execute(sys.executable, "-c", SIGN_WITH_SHA1, status=1)


@pytest.mark.parametrize("card", ["driver", "company-g1"])
def test_a_download_has_the_same_bytes_and_verdicts_under_the_policy(card, obey):
    tachosim("download", "--card", card, "-o", "free.ddd", *FIXED)
    obey()
    tachosim("download", "--card", card, "-o", "card.ddd", *FIXED)
    assert Path("card.ddd").read_bytes() == Path("free.ddd").read_bytes()
    tachosim("verify", "card.ddd", "--now", NOW)
    for changed in (0, 1):  # the data, and their signature
        write_blocks("changed.ddd", [
            (one, suffix, value[:-1] + bytes([value[-1] ^ 1]) if (one, suffix) == (0x0520, changed) else value)
            for one, suffix, value in blocks("card.ddd")])
        result = tachosim("verify", "changed.ddd", "--now", NOW, status=1)
        assert "could not be checked" not in result.stdout + result.stderr


def test_a_card_signs_and_checks_under_the_policy(obey):
    unit = shared_pki().g1_vu
    bare = unit.apply(b"\x00\x01" + b"\xff" * 105 + b"\x00" + sha1(b"data"))
    obey()
    with inserted("control-g1") as vu:
        data = vu.enter("g1").read_file(0x0501, 5)
        vu.require(Command.hash_file())
        vu.g1_card.check_signature(vu.require(Command.sign(128)), data)
        vu.authenticate_g1()
        for signature, status in (unit.sign(b"data"), OK), (unit.sign(b"other"), "6688"), (bare, "6688"):
            vu.require(Command.hash(sha1(b"data")))
            assert vu.status(Command.verify_signature(signature)) == status


@pytest.mark.parametrize("curve", SIGNATURES)
def test_a_seed_gives_the_signature_that_openssl_has_given_since_may_2024(curve):
    steps = f"select g2/Identification; 802A9000; 002A9E9A00; < {SIGNATURES[curve]} * 9000"
    script(steps, "--card", "driver", "--set", f"curve={curve}", "--set", "quirks.signature_le=any", *FIXED)
