"""A vehicle unit written from Appendices 2 and 11 alone. It shares no code with the card that it checks."""
import calendar
import contextlib
import functools
import hashlib
import itertools
import os
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from cryptography.hazmat.primitives import cmac, hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from support import NOW, Daemon, card_options, tachosim

OK = "9000"
AIDS = {"g1": b"\xffTACHO", "g2": b"\xffSMRDT"}
EQUIPMENT = {"g1-authority": 0, "driver": 1, "workshop": 2, "control": 3, "company": 4, "vu": 6, "gnss": 8,
             "erca": 13, "msca": 14, "driver-sign": 17, "workshop-sign": 18, "vu-sign": 19}
VU_AUTHENTICATION = bytes.fromhex("04007F000702020202")
CHIP_AUTHENTICATION = bytes.fromhex("04007F000702020302")


# Bytes

def number(data):
    return int.from_bytes(data, "big")


def octets(value, size):
    return value.to_bytes(size, "big")


def shortest(value):
    return octets(value, max(1, (value.bit_length() + 7) // 8))


def xor(one, other):
    return bytes(a ^ b for a, b in zip(one, other, strict=True))


def spoiled(data):
    """The same bytes but for the last bit."""
    return data[:-1] + bytes([data[-1] ^ 1])


def seconds(date):
    return calendar.timegm(time.strptime(date, "%Y-%m-%d"))


def tlv(tag, value):
    length = shortest(len(value))
    return shortest(tag) + (length if len(value) < 128 else bytes([0x80 + len(length)]) + length) + value


def objects(data):
    """The values by tag, in order. Only the shortest encoding passes."""
    found, rest = {}, data
    while rest:
        tag_size = 2 if rest[0] & 0x1F == 0x1F else 1
        size, start = rest[tag_size], tag_size + 1
        if size > 0x80:
            size, start = number(rest[start:start + size - 0x80]), start + size - 0x80
        found[number(rest[:tag_size])], rest = rest[start:start + size], rest[start + size:]
    assert b"".join(tlv(*item) for item in found.items()) == data, f"not DER: {data.hex()}"
    return found


def pad(data, block):
    return data + b"\x80" + bytes(-(len(data) + 1) % block)


def unpad(data, block):
    content = data.rstrip(b"\0")[:-1]
    assert pad(content, block) == data, f"wrong padding: {data.hex()}"
    return content


def encrypt(algorithm, vector, data):
    return Cipher(algorithm, modes.CBC(vector)).encryptor().update(data)


def decrypt(algorithm, vector, data):
    return Cipher(algorithm, modes.CBC(vector)).decryptor().update(data)


def sha1(data):
    return hashlib.sha1(data).digest()


# Cipher suites and curves

class Suite(NamedTuple):
    index: int
    key_size: int
    hash: hashes.HashAlgorithm

    def digest(self, data):
        return hashlib.new(self.hash.name, data).digest()

    def mac(self, key, data):
        state = cmac.CMAC(algorithms.AES(key))
        state.update(data)
        return state.finalize()[:self.key_size // 2]

    @property
    def vu_mechanism(self):
        return VU_AUTHENTICATION + bytes([2 + self.index])

    @property
    def chip_mechanism(self):
        return CHIP_AUTHENTICATION + bytes([1 + self.index])


SUITES = {16: Suite(1, 16, hashes.SHA256()), 24: Suite(2, 24, hashes.SHA384()), 32: Suite(3, 32, hashes.SHA512())}


class Curve(NamedTuple):
    group: ec.EllipticCurve
    identifier: bytes
    size: int
    suite: Suite

    def new_key(self):
        return ec.generate_private_key(self.group)


CURVES = {
    "prime256v1": Curve(ec.SECP256R1(), bytes.fromhex("2A8648CE3D030107"), 32, SUITES[16]),
    "brainpoolP256r1": Curve(ec.BrainpoolP256R1(), bytes.fromhex("2B2403030208010107"), 32, SUITES[16]),
    "secp384r1": Curve(ec.SECP384R1(), bytes.fromhex("2B81040022"), 48, SUITES[24]),
    "brainpoolP384r1": Curve(ec.BrainpoolP384R1(), bytes.fromhex("2B240303020801010B"), 48, SUITES[24]),
    "brainpoolP512r1": Curve(ec.BrainpoolP512R1(), bytes.fromhex("2B240303020801010D"), 64, SUITES[32]),
    "secp521r1": Curve(ec.SECP521R1(), bytes.fromhex("2B81040023"), 66, SUITES[32]),
}


def point_of(key):
    return key.public_key().public_bytes(serialization.Encoding.X962, serialization.PublicFormat.UncompressedPoint)


def x_coordinate(key):
    point = point_of(key)
    return point[1:1 + len(point) // 2]


# Certificates

serial_numbers = itertools.count(1)


def equipment_reference():
    return octets(next(serial_numbers), 4) + bytes.fromhex("012606FE")


def authority_reference(nation):
    """`nation` is the numeric code followed by the three letters."""
    return nation + octets(0x800000 + next(serial_numbers), 3) + b"\x01"


class Certificate:
    """Generation 2."""

    def __init__(self, raw):
        self.raw, self.content = raw, objects(raw)[0x7F21]
        parts = objects(self.content)
        fields = objects(parts[0x7F4E])
        key = objects(fields[0x7F49])
        assert [*parts, *fields, *key] == [0x7F4E, 0x5F37, 0x5F29, 0x42, 0x5F4C, 0x7F49, 0x5F20, 0x5F25, 0x5F24,
                                           0x06, 0x86]
        self.body, self.signature = tlv(0x7F4E, parts[0x7F4E]), parts[0x5F37]
        self.profile, self.authority, self.authorisation = fields[0x5F29], fields[0x42], fields[0x5F4C]
        self.reference, self.effective, self.expires = fields[0x5F20], number(fields[0x5F25]), number(fields[0x5F24])
        self.parameters, self.point = key[0x06], key[0x86]

    @property
    def curve(self):
        return {curve.identifier: curve for curve in CURVES.values()}[self.parameters]

    @functools.cached_property
    def key(self):
        assert self.point[0] == 4, "the point is compressed"
        return ec.EllipticCurvePublicKey.from_encoded_point(self.curve.group, self.point)

    def check_signature(self, signature, data):
        half = self.curve.size
        assert len(signature) == 2 * half
        encoded = utils.encode_dss_signature(number(signature[:half]), number(signature[half:]))
        self.key.verify(encoded, data, ec.ECDSA(self.curve.suite.hash))

    @functools.cache
    def open(self, raw):
        """The certificate that `raw` encodes, if this one's holder issued it."""
        issued = Certificate(raw)
        assert issued.authority == self.reference
        self.check_signature(issued.signature, issued.body)
        return issued


class Holder(NamedTuple):
    """A generation 2 private key and its certificate."""
    key: ec.EllipticCurvePrivateKey
    certificate: Certificate

    @property
    def reference(self):
        return self.certificate.reference

    def sign(self, data):
        curve = self.certificate.curve
        halves = utils.decode_dss_signature(self.key.sign(data, ec.ECDSA(curve.suite.hash)))
        return b"".join(octets(half, curve.size) for half in halves)

    def issue(self, role, *, nation=None, curve=None, key=None, effective=seconds("2025-01-01"),
              expires=seconds("2060-01-01"), **fields):
        """A new holder. `fields` replaces the bytes of any of the certificate's fields."""
        curve = CURVES[curve] if curve else self.certificate.curve
        key = key or curve.new_key()
        reference = authority_reference(nation or self.reference[:4]) if role in ("erca", "msca") else None
        fields = {"profile": b"\0", "authority": self.reference, "parameters": curve.identifier,
                  "authorisation": AIDS["g2"] + bytes([EQUIPMENT[role]]), "point": point_of(key),
                  "reference": reference or equipment_reference(), **fields}
        body = tlv(0x7F4E, tlv(0x5F29, fields["profile"]) + tlv(0x42, fields["authority"])
                   + tlv(0x5F4C, fields["authorisation"])
                   + tlv(0x7F49, tlv(0x06, fields["parameters"]) + tlv(0x86, fields["point"]))
                   + tlv(0x5F20, fields["reference"]) + tlv(0x5F25, octets(effective, 4))
                   + tlv(0x5F24, octets(expires, 4)))
        return Holder(key, Certificate(tlv(0x7F21, body + tlv(0x5F37, self.sign(body)))))


class RsaCertificate(NamedTuple):
    """Generation 1, once opened. The root is a bare key, and leaves the other fields empty."""
    reference: bytes
    modulus: int
    exponent: int
    authorisation: bytes = b""
    expires: int = 0
    raw: bytes = b""

    def apply(self, data):
        return octets(pow(number(data), self.exponent, self.modulus), 128)

    def open(self, raw):
        recovered = self.apply(raw[:128])
        content = recovered[1:107] + raw[128:186]
        assert recovered == b"\x6a" + content[:106] + sha1(content) + b"\xbc"
        assert (content[0], content[1:9], raw[186:]) == (1, self.reference, self.reference)
        return RsaCertificate(content[20:28], number(content[28:156]), number(content[156:]), content[9:16],
                              number(content[16:20]), raw)

    def check_signature(self, signature, data):
        key = rsa.RSAPublicNumbers(self.exponent, self.modulus).public_key()
        key.verify(signature, data, padding.PKCS1v15(), hashes.SHA1())


class RsaHolder(NamedTuple):
    key: rsa.RSAPrivateKey
    certificate: RsaCertificate

    @property
    def reference(self):
        return self.certificate.reference

    def apply(self, data):
        key = self.key.private_numbers()
        by_p, by_q = pow(number(data), key.dmp1, key.p), pow(number(data), key.dmq1, key.q)
        return octets(by_q + key.q * ((by_p - by_q) * key.iqmp % key.p), 128)

    def sign(self, data):
        return self.key.sign(data, padding.PKCS1v15(), hashes.SHA1())

    def issue(self, role, key, expires=0xFFFFFFFF, aid=AIDS["g1"]):
        public = key.public_key().public_numbers()
        content = (b"\x01" + self.reference + aid + bytes([EQUIPMENT[role]]) + octets(expires, 4)
                   + equipment_reference() + octets(public.n, 128) + octets(public.e, 8))
        signature = self.apply(b"\x6a" + content[:106] + sha1(content) + b"\xbc")
        return RsaHolder(key, self.certificate.open(signature + content[106:] + self.reference))


class Pki:
    """A key directory with the built-in keys on one curve, and the holders in it."""

    def __init__(self, curve="brainpoolP256r1"):
        self.folder = tempfile.TemporaryDirectory(prefix="tachosim-test-")
        self.path = Path(self.folder.name)
        tachosim("pki", "init", self.path, "--seed", 0, "--now", NOW, "--curve", curve)
        self.root, self.msca_card, self.msca_vu, self.vu_ma, self.vu_sign = (
            Holder(self.private_key(f"g2/{name}"), Certificate(self.read(f"g2/{name}.cert")))
            for name in ("root", "msca-card", "msca-vu", "vu-ma", "vu-sign"))
        root = self.read("g1/root.pk")
        self.g1_root = RsaHolder(self.private_key("g1/root"),
                                 RsaCertificate(root[:8], number(root[8:136]), number(root[136:])))
        self.g1_msca = self.rsa_holder("g1/msca", self.g1_root)
        self.g1_vu = self.rsa_holder("g1/vu", self.g1_msca)

    def read(self, name):
        return (self.path / name).read_bytes()

    def write(self, name, data):
        (self.path / name).write_bytes(data)

    def add_previous_root(self):
        """Returns a root that came before this directory's, and the link from it."""
        key, reference = self.root.certificate.curve.new_key(), authority_reference(self.root.reference[:4])
        previous = self.root._replace(key=key).issue("erca", key=key, authority=reference, reference=reference,
                                                     effective=seconds("2001-01-01"))
        link = previous.issue("erca", key=self.root.key, reference=self.root.reference,
                              effective=self.root.certificate.effective)
        self.write("g2/previous-root.cert", previous.certificate.raw)
        self.write("g2/link.cert", link.certificate.raw)
        return previous, link

    def private_key(self, name):
        return serialization.load_pem_private_key(self.read(f"{name}.key"), None)

    def rsa_holder(self, name, issuer):
        return RsaHolder(self.private_key(name), issuer.certificate.open(self.read(f"{name}.cert")))


@functools.cache
def shared_pki(curve="brainpoolP256r1"):
    """For tests that leave the directory as it is."""
    return Pki(curve)


def seal_dsrc(master, version, moment, payload, serial=bytes.fromhex("0000002A012606FE"), counter=0x010203,
              padder=pad):
    """The three data objects of a remote monitoring message."""
    suite = SUITES[len(master)]
    keys = HKDF(suite.hash, 2 * len(master), b"", serial).derive(master)
    vector = octets(moment, 4) + bytes(9) + octets(counter, 3)
    cryptogram = tlv(0x87, b"\0" + encrypt(algorithms.AES(keys[:len(master)]), vector, padder(payload, 16)))
    security = tlv(0x81, octets(moment, 4) + octets(counter, 3) + serial + bytes([version]))
    return [cryptogram, security, tlv(0x8E, suite.mac(keys[len(master):], cryptogram + security))]


# Commands

class Command(NamedTuple):
    header: str
    data: bytes = b""
    le: int | None = None
    extended: bool = False

    @property
    def odd(self):
        return int(self.header[2:4], 16) % 2 == 1

    def encoded_le(self):
        return b"" if self.le is None else octets(self.le % 65536, 2) if self.extended else bytes([self.le % 256])

    def encode(self):
        lc = octets(len(self.data), 1 + self.extended) if self.data else b""
        return bytes.fromhex(self.header) + bytes(self.extended) + lc + self.data + self.encoded_le()

    @classmethod
    def select_application(cls, name):
        return cls("00A4040C", AIDS[name])

    @classmethod
    def select(cls, identifier):
        return cls("00A4020C", octets(identifier, 2))

    @classmethod
    def read(cls, offset, size):
        return cls(f"00B0{offset:04X}", le=size)

    @classmethod
    def read_short(cls, short_identifier, offset, size):
        return cls(f"00B0{0x80 + short_identifier:02X}{offset:02X}", le=size)

    @classmethod
    def read_odd(cls, offset, le):
        return cls("00B10000", tlv(0x54, shortest(offset)), le)

    @classmethod
    def update(cls, offset, data):
        return cls(f"00D6{offset:04X}", data)

    @classmethod
    def update_short(cls, short_identifier, offset, data):
        return cls(f"00D6{0x80 + short_identifier:02X}{offset:02X}", data)

    @classmethod
    def update_odd(cls, offset, data):
        return cls("00D70000", tlv(0x54, shortest(offset)) + tlv(0x53, data))

    @classmethod
    def get_challenge(cls):
        return cls("00840000", le=8)

    @classmethod
    def verify(cls, pin="1234"):
        return cls("00200000", pin.encode().ljust(8, b"\xff"))

    @classmethod
    def set_g1_key(cls, reference):
        return cls("0022C1B6", tlv(0x83, reference))

    @classmethod
    def set_verification_key(cls, reference):
        return cls("002281B6", tlv(0x83, reference))

    @classmethod
    def set_vu_key(cls, vu, ephemeral, suite=None):
        mechanism = (suite or vu.certificate.curve.suite).vu_mechanism
        return cls("002281A4", tlv(0x80, mechanism) + tlv(0x83, vu.reference) + tlv(0x91, x_coordinate(ephemeral)))

    @classmethod
    def set_chip_mechanism(cls, suite):
        return cls("002241A4", tlv(0x80, suite.chip_mechanism))

    @classmethod
    def verify_g1_certificate(cls, raw):
        return cls("002A00AE", raw)

    @classmethod
    def verify_certificate(cls, content, last=True):
        return cls("002A00BE" if last else "102A00BE", content)

    @classmethod
    def internal_authenticate(cls, challenge, reference):
        return cls("00880000", challenge + reference, 128)

    @classmethod
    def external_authenticate(cls, proof):
        return cls("00820000", proof)

    @classmethod
    def general_authenticate(cls, point):
        return cls("00860000", tlv(0x7C, tlv(0x80, point)), 256)

    @classmethod
    def hash(cls, digest):
        return cls("002A90A0", tlv(0x90, digest))

    @classmethod
    def hash_file(cls):
        return cls("802A9000")

    @classmethod
    def sign(cls, size):
        return cls("002A9E9A", le=size)

    @classmethod
    def verify_signature(cls, signature):
        return cls("002A00A8", tlv(0x9E, signature))

    @classmethod
    def process_dsrc(cls, parts):
        return cls("802A80B0", b"".join(parts), 256)


class Answer(NamedTuple):
    """`tags` are those of the secure messaging objects, and empty for a plain answer."""
    data: bytes
    status: str
    tags: tuple = ()


# Secure messaging

class Session:
    """What both generations share. They differ in block size, checksum, cipher and the objects of an answer."""

    def __init__(self, counter):
        self.counter, self.commands = counter, 0

    def next_checksum(self, data):
        self.counter = (self.counter + 1) % 256 ** self.block
        return self.checksum(octets(self.counter, self.block) + data)

    def seal(self, header, body, extended=False):
        """A protected command with exactly these data objects before its checksum.

        CSM_190 gives every protected command the class 0C, so those of class 80 lose theirs. A chaining bit stays.
        """
        header = f"{int(header[:2], 16) & 0x10 | 0x0C:02X}{header[2:]}"
        covered = pad(bytes.fromhex(header), self.block) + (pad(body, self.block) if body else b"")
        self.commands += 1
        return Command(header, body + tlv(0x8E, self.next_checksum(covered)), 0, extended)

    def protect(self, command):
        body = tlv(0xB3 if command.odd else 0x81, command.data) if command.data else b""
        body += b"" if command.le is None else tlv(0x97, command.encoded_le())
        return self.seal(command.header, body, command.extended)

    def open(self, answer):
        if not answer.data:
            assert answer.status != OK, "a protected command succeeded with a plain answer"
            return answer
        found = objects(answer.data)
        assert tuple(found) in self.layouts
        covered = answer.data[:-len(tlv(0x8E, found[0x8E]))]
        assert found[0x8E] == self.next_checksum(pad(covered, self.block)), "the answer's checksum is wrong"
        assert 0x99 not in found or found[0x99].hex().upper() == answer.status
        return Answer(self.content(found), answer.status, tuple(found))

    def content(self, found):
        if 0x87 not in found:
            return found.get(0x81, found.get(0xB3, b""))
        assert found[0x87][0] == 1, "the padding indicator is wrong"
        return unpad(self.decipher(found[0x87][1:]), self.block)


class DesSession(Session):
    block = 8
    layouts = {(0x99, 0x8E), *((tag, *status, 0x8E) for tag in (0x81, 0xB3, 0x87) for status in ((), (0x99,)))}

    def __init__(self, key, counter):
        super().__init__(counter)
        self.single, self.triple = algorithms.TripleDES(key[:8] * 3), algorithms.TripleDES(key + key[:8])

    def checksum(self, data):
        chained = encrypt(self.single, bytes(8), data[:-8])[-8:]
        return encrypt(self.triple, chained, data[-8:])[:4]

    def decipher(self, data):
        return decrypt(self.triple, bytes(8), data)


class AesSession(Session):
    block = 16
    layouts = {(0x99, 0x8E), *((tag, 0x99, 0x8E) for tag in (0x81, 0xB3, 0x87))}

    def __init__(self, suite, secret, nonce):
        super().__init__(0)
        self.suite = suite
        self.cipher_key, self.mac_key = (suite.digest(secret + nonce + octets(purpose, 4))[:suite.key_size]
                                         for purpose in (1, 2))

    def checksum(self, data):
        return self.suite.mac(self.mac_key, data)

    def decipher(self, data):
        cipher = algorithms.AES(self.cipher_key)
        return decrypt(cipher, encrypt(cipher, bytes(16), octets(self.counter, 16)), data)


# The vehicle unit

class VehicleUnit:
    """Talks to anything with transmit() and reset(). It starts by checking the card's certificate chains."""

    def __init__(self, card, pki, protocol="t1"):
        self.card, self.pki, self.protocol = card, pki, protocol
        self.reset()
        self.g1_card = self.read_g1_chain()
        self.g2_card = self.read_g2_chain() if self.status(Command.select_application("g2")) == OK else None
        self.is_workshop = self.g1_card.authorisation[-1] == EQUIPMENT["workshop"]
        self.reset()

    def reset(self):
        self.session = None
        return self.card.reset()

    def exchange(self, raw):
        reply = self.card.transmit(raw)
        return Answer(reply[:-2], reply[-2:].hex().upper())

    def plain(self, command):
        return self.exchange(command.encode()) if self.protocol == "t1" else self.plain_under_t0(command)

    def plain_under_t0(self, command):
        answer = self.exchange((command._replace(le=None) if command.data else command).encode().ljust(5, b"\0"))
        assert not (command.data and answer.data), "T=0 carries data in one direction at a time"
        while answer.status.startswith("61"):
            more = self.exchange(bytes.fromhex("00C00000" + answer.status[2:]))
            answer = Answer(answer.data + more.data, more.status)
        return answer

    def send(self, command):
        """Protects the command when there is a session. Annex IB allows that for reading and writing alone."""
        if self.session and (self.g2_card or command.encode()[1] in (0xB0, 0xD6)):
            return self.session.open(self.plain(self.session.protect(command)))
        return self.plain(command)

    def status(self, command):
        return self.send(command).status

    def require(self, command):
        answer = self.send(command)
        assert answer.status == OK, f"{command.encode().hex().upper()} was answered {answer.status}"
        return answer.data

    def enter(self, place, file=None):
        """Starts from a reset, in `mf`, `g1` or `g2`."""
        self.reset()
        if place != "mf":
            self.require(Command.select_application(place))
        if file is not None:
            self.require(Command.select(file))
        return self

    def read(self, offset, size):
        if offset < 0x8000:
            return self.require(Command.read(offset, size))
        return objects(self.require(Command.read_odd(offset, len(tlv(0x53, bytes(size))))))[0x53]

    def read_file(self, identifier, size):
        self.require(Command.select(identifier))
        return b"".join(self.read(offset, min(200, size - offset)) for offset in range(0, size, 200))

    def read_certificate(self, identifier):
        start = self.read_file(identifier, 5)
        return self.read_file(identifier, 4 + start[3] if start[2] == 0x81 else 5 + number(start[3:]))

    def read_g1_chain(self):
        self.require(Command.select_application("g1"))
        authority = self.pki.g1_root.certificate.open(self.read_file(0xC108, 194))
        return authority.open(self.read_file(0xC100, 194))

    def read_g2_chain(self, identifier=0xC100):
        return self.pki.root.certificate.open(self.read_certificate(0xC108)).open(self.read_certificate(identifier))

    def unlock(self):
        if self.is_workshop:
            self.require(Command.verify())

    # Generation 1

    def offer_g1(self, issuer, certificate):
        self.require(Command.set_g1_key(issuer.reference))
        return self.status(Command.verify_g1_certificate(certificate.raw))

    def present_g1(self, *chain):
        """From the root down. The last holder's key is left set."""
        chain = chain or (self.pki.g1_root, self.pki.g1_msca, self.pki.g1_vu)
        for issuer, holder in itertools.pairwise(chain):
            assert self.offer_g1(issuer, holder.certificate) == OK
        self.require(Command.set_g1_key(chain[-1].reference))

    def check_card_g1(self, vu):
        """Returns the VU's challenge and the card's half of the key."""
        challenge = os.urandom(8)
        signature = vu.apply(self.require(Command.internal_authenticate(challenge, vu.reference)))
        assert 2 * number(signature) < self.g1_card.modulus, "the card did not send the smaller of s and n - s"
        message = self.g1_card.apply(signature)
        if message[-1] != 0xBC:
            message = octets(self.g1_card.modulus - number(message), 128)
        assert message == b"\x6a" + message[1:107] + sha1(message[1:107] + challenge + vu.reference) + b"\xbc"
        return challenge, message[91:107]

    def proof_g1(self, vu, challenge, half):
        secret = os.urandom(90) + half
        signature = number(vu.apply(b"\x6a" + secret + sha1(secret + challenge + self.g1_card.reference) + b"\xbc"))
        smaller = min(signature, vu.certificate.modulus - signature)
        return Command.external_authenticate(self.g1_card.apply(octets(smaller, 128)))

    def authenticate_g1(self, *chain):
        self.session, vu = None, chain[-1] if chain else self.pki.g1_vu
        self.present_g1(*chain)
        self.unlock()
        own_challenge, card_half = self.check_card_g1(vu)
        card_challenge, own_half = self.require(Command.get_challenge()), os.urandom(16)
        self.require(self.proof_g1(vu, card_challenge, own_half))
        self.session = DesSession(xor(card_half, own_half), number(card_challenge[4:] + own_challenge[4:]))
        return self

    # Generation 2

    def offer(self, issuer, certificate, part=255):
        """The status of VERIFY CERTIFICATE, which is chained in parts of this size where it must be."""
        self.require(Command.set_verification_key(issuer.reference))
        rest = certificate.content
        while len(rest) > part:
            self.require(Command.verify_certificate(rest[:part], last=False))
            rest = rest[part:]
        return self.status(Command.verify_certificate(rest))

    def present(self, *chain):
        """From a key that the card knows down."""
        for issuer, holder in itertools.pairwise(chain or (self.pki.root, self.pki.msca_vu, self.pki.vu_ma)):
            assert self.offer(issuer, holder.certificate) == OK

    def announce(self, vu):
        """Sets the VU's key, and returns a new ephemeral key that the card now expects."""
        ephemeral = self.g2_card.curve.new_key()
        self.require(Command.set_vu_key(vu, ephemeral))
        return ephemeral

    def proof(self, vu, challenge, ephemeral):
        return Command.external_authenticate(vu.sign(self.g2_card.reference + challenge + x_coordinate(ephemeral)))

    def prove(self, vu, ephemeral):
        return self.status(self.proof(vu, self.require(Command.get_challenge()), ephemeral))

    def agree(self, ephemeral):
        """Chip authentication. Returns its status, and opens the session when that is good."""
        suite = self.g2_card.curve.suite
        self.require(Command.set_chip_mechanism(suite))
        answer = self.send(Command.general_authenticate(point_of(ephemeral)))
        assert bool(answer.data) == (answer.status == OK)
        if answer.status == OK:
            found = objects(objects(answer.data)[0x7C])
            assert list(found) == [0x81, 0x82] and len(found[0x81]) == 8
            self.session = AesSession(suite, ephemeral.exchange(ec.ECDH(), self.g2_card.key), found[0x81])
            assert found[0x82] == self.session.checksum(point_of(ephemeral)), "the card's token is wrong"
        return answer.status

    def authenticate_g2(self, *chain):
        self.session, vu = None, chain[-1] if chain else self.pki.vu_ma
        self.present(*chain)
        self.unlock()
        ephemeral = self.announce(vu)
        assert self.prove(vu, ephemeral) == OK
        assert self.agree(ephemeral) == OK
        return self

    def authenticate(self, generation):
        return self.authenticate_g1() if generation == "g1" else self.authenticate_g2()


class Bench:
    """One daemon with some cards. bench[name] is a vehicle unit at that card, just after a reset."""

    def __init__(self, *cards, settings=(), pki=None, protocol="t1"):
        self.cards, self.pki, self.protocol, self.units = cards, pki or shared_pki(), protocol, {}
        self.daemon = Daemon(*card_options(*cards), "--now", NOW, "--pki", self.pki.path, "--protocol", protocol,
                             *(word for setting in settings for word in ("--set", setting)))

    def __getitem__(self, name):
        if name not in self.units:
            self.units[name] = VehicleUnit(self.daemon.connect(self.cards.index(name)), self.pki, self.protocol)
        return self.units[name].enter("mf")

    def __enter__(self):
        return self

    def __exit__(self, *details):
        self.daemon.__exit__(*details)


@contextlib.contextmanager
def inserted(card, *settings, **options):
    """A vehicle unit at a card that no other test sees."""
    with Bench(card, settings=settings, **options) as bench:
        yield bench[card]
