"""The files and access rules of Appendix 2 as tables, and every card walked against them."""
import bisect
import os
from typing import NamedTuple

import pytest

from second_vu import Bench, Command
from support import CARDS
from vu_keys import EQUIPMENT, OK, Pki, octets, seal_dsrc, seconds, sha1, tlv

# A rule is the set of security states that satisfy it. ALW takes secure messaging too, as TCS_28 permits.
PLAIN, EXT_AUT_G1, SM_G1, SM_G2 = "plain", "ext-aut-g1", "sm-g1", "sm-g2"
ALW = frozenset({PLAIN, EXT_AUT_G1, SM_G1, SM_G2})
NEV = frozenset()
ANY_SM = frozenset({SM_G1, SM_G2})
ONLY_G2 = frozenset({SM_G2})
AUTHENTICATED = ANY_SM | {EXT_AUT_G1}
DENIED = "6982"


class File(NamedTuple):
    """`content` is what a new card holds; where the issuer chooses that, it is the size."""
    identifier: int
    short: int | None
    content: bytes | int
    update: frozenset = NEV
    read: frozenset = ALW
    select: frozenset = ALW
    encrypted: bool = False

    @property
    def size(self):
        return self.content if isinstance(self.content, int) else len(self.content)


class Capacity(NamedTuple):
    """Record counts, and the sizes that depend on the keys."""
    events: int
    faults: int
    activity: int
    vehicles: int
    places: int
    calibrations: int
    positions: int
    conditions: int
    units: int
    crossings: int
    operations: int
    load_types: int
    controls: int = 0
    certificate: int = 0
    sensor_keys: int = 0
    link: bytes | int = 0


COUNTS = {
    ("driver", "min"): Capacity(6, 12, 5544, 84, 84, 0, 252, 56, 84, 1120, 1624, 336),
    ("driver", "max"): Capacity(12, 24, 13776, 200, 112, 0, 336, 112, 200, 1120, 1624, 336),
    ("workshop", "min"): Capacity(3, 6, 198, 4, 6, 88, 18, 2, 4, 4, 8, 4),
    ("workshop", "max"): Capacity(3, 6, 492, 8, 8, 255, 24, 4, 8, 4, 8, 4),
}
CONTROLS = {"min": 230, "max": 520}
KEY_SIZES = {"min": {"certificate": 204, "sensor_keys": 18, "link": bytes(204)},
             "max": {"certificate": 341, "sensor_keys": 102, "link": 341}}
IDENTIFICATION_SIZES = {"driver": 143, "workshop": 211, "control": 211, "company": 139}

# The printed maximum of the version 1 workshop card, 49787, counts 42 bytes for a file whose records make 82.
TOTALS = {
    "g1": {"driver": (11378, 24926), "workshop": (11055, 29028), "control": (11186, 24526), "company": (11114, 24454)},
    "g2v1": {"driver": (20268, 40316), "workshop": (18783, 49787 + 40), "control": (11410, 25161),
             "company": (11338, 25089)},
    "g2v2": {"driver": (98300, 98848), "workshop": (59582, 60214), "control": (14486, 28237),
             "company": (14414, 28165)},
}

REGISTRATION = bytes(2) + b" " * 13
EVENT = bytes(9) + REGISTRATION
VEHICLE = bytes(14) + REGISTRATION + bytes(2)
VIN = b" " * 17
CONTROL = bytes(7) + b" " * 16 + REGISTRATION + bytes(8)
CALIBRATION = bytes(1) + VIN + REGISTRATION + bytes(6) + b" " * 15 + bytes(19) + b" " * 16 + bytes(16)
DIRECTORY = bytes.fromhex("61084F06FF544143484F61084F06FF534D524454")


def holds_activities(kind):
    return kind in ("driver", "workshop")


def counts_bound(card, bound):
    """Version 2 driver and workshop cards have one capacity, in both applications (TCS_141)."""
    kind, version = card.split("-")
    return "max" if version == "g2v2" and holds_activities(kind) else bound


def capacity_of(card, bound):
    counts = COUNTS.get((card.split("-")[0], counts_bound(card, bound)), COUNTS["driver", "max"])
    return counts._replace(controls=CONTROLS[bound], **KEY_SIZES[bound])


def words(*values):
    return b"".join(octets(value, 2) for value in values)


def application_identification(kind, structure, n):
    start = bytes([EQUIPMENT[kind]]) + structure
    if not holds_activities(kind):
        return start + words(n.controls)
    start += bytes([n.events, n.faults]) + words(n.activity, n.vehicles)
    counts = [n.places, n.calibrations] if kind == "workshop" else [n.places]
    return start + (words(*counts, n.positions, n.conditions, n.units) if structure[0] else bytes(counts))


def g1_activity_files(kind, n):
    return [File(0x0502, None, EVENT * 6 * n.events, ANY_SM),
            File(0x0503, None, EVENT * 2 * n.faults, ANY_SM),
            File(0x0504, None, bytes(4 + n.activity), ANY_SM),
            File(0x0505, None, bytes(2) + VEHICLE * n.vehicles, ANY_SM),
            File(0x0506, None, bytes(1 + 10 * n.places), ANY_SM),
            File(0x0507, None, bytes(4) + REGISTRATION, ANY_SM),
            File(0x0508, None, CONTROL, ANY_SM),
            File(0x0522, None, bytes(280 if kind == "driver" else 10), ANY_SM)]


def g1_files(kind, n):
    own = {"driver": [File(0x050E, None, bytes(4), ALW), File(0x0521, None, 53)],
           "workshop": [File(0x0509, None, bytes(2), ALW),
                        File(0x050A, None, bytes(3) + CALIBRATION * n.calibrations, ANY_SM),
                        File(0x050B, None, 16, read=ANY_SM, encrypted=True)],
           "control": [File(0x050C, None, bytes(2) + CONTROL * n.controls, ANY_SM)],
           "company": [File(0x050D, None, bytes(2) + CONTROL * n.controls, ANY_SM)]}
    return [File(0x0501, None, application_identification(kind, b"\0\0", n)),
            File(0xC100, None, 194),
            File(0xC108, None, 194),
            File(0x0520, None, IDENTIFICATION_SIZES[kind], read=ALW if holds_activities(kind) else AUTHENTICATED),
            *own[kind], *(g1_activity_files(kind, n) if holds_activities(kind) else [])]


def g2_activity_files(n):
    return [File(0xC101, 3, n.certificate),
            File(0x0502, 12, EVENT * 11 * n.events, ONLY_G2),
            File(0x0503, 13, EVENT * 2 * n.faults, ONLY_G2),
            File(0x0504, 14, bytes(4 + n.activity), ONLY_G2),
            File(0x0505, 15, bytes(2) + (VEHICLE + VIN) * n.vehicles, ONLY_G2),
            File(0x0506, 16, bytes(2 + 21 * n.places), ONLY_G2),
            File(0x0507, 17, bytes(4) + REGISTRATION, ONLY_G2),
            File(0x0508, 18, CONTROL, ONLY_G2),
            File(0x0522, 19, bytes(2 + 5 * n.conditions), ONLY_G2),
            File(0x0523, 20, bytes(2 + 10 * n.units), ONLY_G2),
            File(0x0524, 21, bytes(2 + 18 * n.positions), ONLY_G2)]


def version_2_files(kind, n):
    configuration = File(0x0540, 30, bytes(3072), ONLY_G2, read=ONLY_G2, encrypted=True)
    if not holds_activities(kind):
        return [File(0x0525, 22, words(2, 3072)), configuration]
    additions = File(0x0531, 28, bytes(2) + (bytes(4) + VIN + bytes(6)) * n.calibrations, ONLY_G2)
    return [File(0x0525, 22, words(8, n.crossings, n.operations, n.load_types, 3072)),
            File(0x0526, 23, bytes(2 + 5 * n.places), ONLY_G2),
            File(0x0527, 24, bytes(2 + 5 * n.positions), ONLY_G2),
            File(0x0528, 25, bytes(2 + 17 * n.crossings), ONLY_G2),
            File(0x0529, 26, bytes(2 + 20 * n.operations), ONLY_G2),
            File(0x0530, 27, bytes(2 + 5 * n.load_types), ONLY_G2),
            configuration, *([additions] if kind == "workshop" else [])]


def g2_files(kind, version, n):
    own = {"driver": [File(0x050E, 7, bytes(4), ALW), File(0x0521, 10, 53)],
           "workshop": [File(0x0509, 7, bytes(2), ALW),
                        File(0x050A, 10, bytes(4) + (CALIBRATION + bytes(73)) * n.calibrations, ONLY_G2),
                        File(0x050B, 11, n.sensor_keys, read=ONLY_G2, select=ONLY_G2, encrypted=True)],
           "control": [File(0x050C, 14, bytes(2) + CONTROL * n.controls, ONLY_G2)],
           "company": [File(0x050D, 14, bytes(2) + CONTROL * n.controls, ONLY_G2)]}
    return [File(0x0501, 1, application_identification(kind, bytes([1, version == "g2v2"]), n)),
            File(0xC100, 2, n.certificate),
            File(0xC108, 4, n.certificate),
            File(0xC109, 5, n.link),
            File(0x0520, 6, IDENTIFICATION_SIZES[kind]),
            *own[kind], *(g2_activity_files(n) if holds_activities(kind) else []),
            *(version_2_files(kind, n) if version == "g2v2" else [])]


def files_of(card, place, bound="min"):
    (kind, version), n = card.split("-"), capacity_of(card, bound)
    if place == "mf":
        return [File(0x0002, None, 25), File(0x0005, None, 8), *([File(0x2F00, 30, DIRECTORY)] * (version != "g1"))]
    return g1_files(kind, n) if place == "g1" else g2_files(kind, version, n)


def places_of(card):
    return ["mf", "g1"] if card.endswith("g1") else ["mf", "g1", "g2"]


def states_of(card, place):
    """A protected selection carries a generation 1 session into the other application, but no way leads to the MF."""
    g1_states = {"mf": [], "g1": [EXT_AUT_G1, SM_G1], "g2": [SM_G1]}[place]
    return [PLAIN, *g1_states] if card.endswith("g1") else [PLAIN, *g1_states, SM_G2]


def reach(vu, place, state):
    if (place, state) == ("g2", SM_G1):
        vu.enter("g1").authenticate_g1().require(Command.select_application("g2"))
        return
    vu.enter(place)
    if state != PLAIN:
        vu.authenticate("g2" if state == SM_G2 else "g1")
    if state == EXT_AUT_G1:
        vu.session = None


def new_cards(bound):
    """Keys of the sizes that the printed totals assume."""
    pki = Pki("prime256v1" if bound == "min" else "secp521r1")
    if bound == "max":
        pki.add_previous_root()
        pki.write("g2/sensor-wc-2.bin", os.urandom(32))
        pki.write("g2/sensor-wc-3.bin", os.urandom(32))
    return Bench(*CARDS, settings=["history.days=0", f"capacity={bound}"], pki=pki)


@pytest.fixture(scope="module")
def bench():
    with new_cards("min") as cards:
        yield cards


# Access to files

def reads_of(file):
    return {"offset": Command.read(0, 2), "odd": Command.read_odd(0, 4),
            **({"short": Command.read_short(file.short, 0, 2)} if file.short else {})}


def updates_of(file, data):
    return {"offset": Command.update(0, data), "odd": Command.update_odd(0, data),
            **({"short": Command.update_short(file.short, 0, data)} if file.short else {})}


def expected_status(card, way, allowed):
    return "6D00" if way == "odd" and card.endswith("g1") else OK if allowed else DENIED


def check_reads(vu, card, file, state, ways):
    for way in ways:
        answer = vu.send(reads_of(file)[way])
        expected = expected_status(card, way, state in file.read and not (file.encrypted and way == "odd"))
        assert answer.status == expected, f"read by {way}"
        assert len(answer.data) == (reads_of(file)[way].le if expected == OK else 0), f"read by {way}"
        assert (0x87 in answer.tags) == (file.encrypted and expected == OK), f"read by {way}"


def check_updates(vu, card, file, state, ways):
    """Also that the file changes when the card says so, and only then."""
    for way in ways:
        before = vu.read(0, 2) if state in file.read else None
        data = bytes(byte ^ 0xA5 for byte in before or bytes(2))
        expected = expected_status(card, way, state in file.update)
        assert vu.status(updates_of(file, data)[way]) == expected, f"update by {way}"
        if before:
            assert vu.read(0, 2) == (data if expected == OK else before), f"update by {way}"


def check_file(vu, card, file, state):
    selectable = state in file.select
    assert vu.status(Command.select(file.identifier)) == (OK if selectable else DENIED), "select"
    ways = list(reads_of(file)) if selectable else ["short"]
    check_reads(vu, card, file, state, ways)
    check_updates(vu, card, file, state, ways)


@pytest.mark.parametrize("card", CARDS)
def test_every_file_obeys_its_rules_in_every_state(bench, card):
    vu, broken = bench[card], []
    for place in places_of(card):
        for state in states_of(card, place):
            reach(vu, place, state)
            for file in files_of(card, place):
                if vu.session and vu.session.commands > 200:
                    reach(vu, place, state)
                try:
                    check_file(vu, card, file, state)
                except AssertionError as problem:
                    broken.append(f"{place}/{file.identifier:04X} in state {state}: {problem}")
                    reach(vu, place, state)
    assert broken == []


@pytest.mark.parametrize("card", [card for card in CARDS if card.startswith("workshop")])
def test_the_pin_alone_opens_no_file(bench, card):
    for place in places_of(card)[1:]:
        vu = bench[card].enter(place)
        vu.require(Command.verify())
        for file in files_of(card, place):
            check_file(vu, card, file, PLAIN)


@pytest.mark.parametrize("card", CARDS)
def test_no_other_file_exists(bench, card):
    candidates = [*range(0x0000, 0x0008), *range(0x0500, 0x0542), 0x2F00, 0x2F01, 0x3F00, *range(0xC100, 0xC10B)]
    for place in places_of(card):
        vu = bench[card].enter(place)
        found = {one for one in candidates if vu.status(Command.select(one)) != "6A82"}
        assert found == {file.identifier for file in files_of(card, place)}, place


@pytest.mark.parametrize("card", [card for card in CARDS if not card.endswith("g1")])
def test_short_identifiers_name_their_files_and_no_others(bench, card):
    for place in places_of(card):
        vu, files = bench[card], {file.short: file for file in files_of(card, place) if file.short}
        reach(vu, place, SM_G2)
        assert {one for one in range(1, 31) if vu.status(Command.read_short(one, 0, 1)) != "6A82"} == set(files)
        for short, file in files.items():
            size = min(file.size, 200)
            by_identifier = vu.read_file(file.identifier, size)
            vu.require(Command.select(files_of(card, place)[0].identifier))
            assert vu.require(Command.read_short(short, 0, size)) == by_identifier
            assert ends_at(vu, file.size), f"{file.identifier:04X}"


# Sizes and content

def has_byte_at(vu, offset):
    return vu.status(Command.read(offset, 1) if offset < 0x8000 else Command.read_odd(offset, 3)) == OK


def ends_at(vu, size):
    return has_byte_at(vu, size - 1) and not has_byte_at(vu, size)


def whole_file(vu, place, file):
    """Finds the size by asking the card."""
    reach(vu, place, next(state for state in (PLAIN, SM_G1, SM_G2) if state in file.read))
    vu.require(Command.select(file.identifier))
    size = bisect.bisect(range(0x10000), False, key=lambda offset: not has_byte_at(vu, offset))
    return vu.read_file(file.identifier, size)


@pytest.fixture(scope="module", params=["min", "max"])
def issued(request):
    """The capacity, and everything that new cards of that capacity hold, by card, place and file."""
    with new_cards(request.param) as cards:
        return request.param, {card: {place: {file.identifier: whole_file(cards[card], place, file)
                                              for file in files_of(card, place)}
                                      for place in places_of(card)} for card in CARDS}


@pytest.mark.parametrize("card", CARDS)
def test_files_have_their_sizes(issued, card):
    bound, held = issued
    for place in places_of(card):
        sizes = {f"{identifier:04X}": len(content) for identifier, content in held[card][place].items()}
        assert sizes == {f"{file.identifier:04X}": file.size for file in files_of(card, place, bound)}, place


@pytest.mark.parametrize("card", CARDS)
def test_a_new_card_holds_the_default_values(issued, card):
    bound, held = issued
    wrong = [f"{place}/{file.identifier:04X}" for place in places_of(card) for file in files_of(card, place, bound)
             if isinstance(file.content, bytes) and held[card][place][file.identifier] != file.content]
    assert wrong == []


@pytest.mark.parametrize("card", CARDS)
def test_applications_add_up_to_the_printed_totals(issued, card):
    (bound, held), (kind, version) = issued, card.split("-")
    totals = {place: sum(map(len, files.values())) for place, files in held[card].items()}
    assert totals["g1"] == TOTALS["g1"][kind][counts_bound(card, bound) == "max"]
    if version != "g1":
        assert totals["g2"] == TOTALS[version][kind][bound == "max"]


# Access to commands. Each attempt first does what the command depends on, and returns the command's status.

def try_get_challenge(vu, place):
    return vu.status(Command.get_challenge())


def try_verify(vu, place):
    return vu.status(Command.verify())


def try_g1_set_key(vu, place):
    return vu.status(Command.set_g1_key(vu.pki.g1_root.reference))


def try_g1_certificate(vu, place):
    try_g1_set_key(vu, place)
    return vu.status(Command.verify_g1_certificate(vu.pki.g1_msca.certificate.raw))


def try_internal_authenticate(vu, place):
    if place == "g1":
        vu.present_g1()
    return vu.status(Command.internal_authenticate(bytes(8), vu.pki.g1_vu.reference))


def try_g1_external_authenticate(vu, place):
    if place == "g1":
        vu.present_g1()
    return vu.status(vu.proof_g1(vu.pki.g1_vu, vu.require(Command.get_challenge()), bytes(16)))


def try_set_dst(vu, place):
    return vu.status(Command.set_verification_key(vu.pki.root.reference))


def try_g2_certificate(vu, place):
    return vu.offer(vu.pki.root, vu.pki.msca_vu.certificate)


def try_set_at(vu, place):
    return vu.status(Command.set_chip_mechanism(vu.g2_card.curve.suite))


def try_g2_external_authenticate(vu, place):
    vu.present()
    return vu.prove(vu.pki.vu_ma, vu.announce(vu.pki.vu_ma))


def try_general_authenticate(vu, place):
    vu.present()
    ephemeral = vu.announce(vu.pki.vu_ma)
    vu.prove(vu.pki.vu_ma, ephemeral)
    return vu.agree(ephemeral)


def try_hash_file(vu, place):
    vu.require(Command.select(0x0002 if place == "mf" else 0x0501))
    return vu.status(Command.hash_file())


def try_sign(vu, place):
    try_hash_file(vu, place)
    return vu.status(Command.sign(64 if place == "g2" else 128))


def try_hash(vu, place):
    digest = sha1 if place == "g1" else vu.pki.vu_sign.certificate.curve.suite.digest
    return vu.status(Command.hash(digest(b"data")))


def try_verify_signature(vu, place):
    if place == "g1":
        vu.present_g1()
    elif place == "g2":
        vu.present(vu.pki.root, vu.pki.msca_vu)
        vu.offer(vu.pki.msca_vu, vu.pki.vu_sign.certificate)
        vu.send(Command.set_verification_key(vu.pki.vu_sign.reference))
    try_hash(vu, place)
    signer = vu.pki.g1_vu if place == "g1" else vu.pki.vu_sign
    return vu.status(Command.verify_signature(signer.sign(b"data")))


def try_dsrc(vu, place):
    return vu.status(Command.process_dsrc(seal_dsrc(vu.pki.read("g2/dsrc-1.bin"), 1, seconds("2026-06-17"), b"data")))


class Rule(NamedTuple):
    """Where a command must work. Outside `places` it gives `elsewhere`, and on other kinds of card `otherwise`."""
    attempt: object
    places: str = "mf g1 g2"
    kinds: str = "driver workshop control company"
    needs_pin: bool = False
    on_g1_cards: bool = True
    starts_a_session: bool = False
    elsewhere: str = "6D00"
    otherwise: str = "6D00"


RULES = [
    Rule(try_get_challenge),
    Rule(try_verify, kinds="workshop", otherwise="6A88"),
    Rule(try_g1_set_key, "g1"),
    Rule(try_g1_certificate, "g1"),
    Rule(try_internal_authenticate, "g1", needs_pin=True, starts_a_session=True, elsewhere="6A88"),
    Rule(try_g1_external_authenticate, "g1", starts_a_session=True),
    Rule(try_set_dst, on_g1_cards=False),
    Rule(try_g2_certificate, on_g1_cards=False),
    Rule(try_set_at, on_g1_cards=False),
    Rule(try_g2_external_authenticate, needs_pin=True, on_g1_cards=False, starts_a_session=True),
    Rule(try_general_authenticate, needs_pin=True, on_g1_cards=False, starts_a_session=True),
    Rule(try_hash_file, "g1 g2", "driver workshop", elsewhere="6985"),
    Rule(try_sign, "g1 g2", "driver workshop"),
    Rule(try_hash, "g1 g2", "control"),
    Rule(try_verify_signature, "g1 g2", "control"),
    Rule(try_dsrc, "g2", "workshop control", on_g1_cards=False),
]


def kind_supports(rule, kind, version):
    """Annex IB makes its commands mandatory for every kind of card. Only VERIFY needs something that some lack."""
    return kind in rule.kinds.split() or (version == "g1" and rule.attempt is not try_verify)


def command_status(rule, card, place, pin_verified):
    kind, version = card.split("-")
    pin_missing = kind == "workshop" and not pin_verified
    if not kind_supports(rule, kind, version):
        return rule.otherwise
    if place in rule.places.split():
        return DENIED if rule.needs_pin and pin_missing else OK
    if rule.attempt is try_g1_external_authenticate and version != "g1":
        return DENIED if pin_missing else "6A88"  # The header is also that of generation 2, which has no key set.
    return rule.elsewhere


def rules_of(card):
    return [rule for rule in RULES if rule.on_g1_cards or not card.endswith("g1")]


@pytest.mark.parametrize("card", CARDS)
def test_every_plain_command_obeys_its_rule(bench, card):
    kind, answered, expected = card.split("-")[0], {}, {}
    for place in places_of(card):
        for pin_verified in (False, True) if kind == "workshop" else (False,):
            for rule in rules_of(card):
                vu, case = bench[card].enter(place), (rule.attempt.__name__, place, pin_verified)
                if pin_verified:
                    vu.require(Command.verify())
                answered[case] = rule.attempt(vu, place)
                expected[case] = command_status(rule, card, place, pin_verified)
    assert answered == expected


@pytest.mark.parametrize("card", CARDS)
def test_every_command_obeys_its_rule_after_authentication(bench, card):
    vu, answered, expected = bench[card], {}, {}
    for place in places_of(card):
        for state in states_of(card, place)[1:]:
            reach(vu, place, state)
            for rule in (rule for rule in rules_of(card) if not rule.starts_a_session):
                case = (rule.attempt.__name__, place, state)
                answered[case], expected[case] = rule.attempt(vu, place), command_status(rule, card, place, True)
    assert answered == expected


@pytest.mark.parametrize("state", [SM_G1, SM_G2])
def test_a_command_that_needs_the_pin_is_refused_under_secure_messaging(bench, state):
    vu = bench["workshop-g2v2"]
    reach(vu, "g1", state)
    assert try_internal_authenticate(vu, "g1") == DENIED


def test_an_odd_read_wraps_its_data_in_a_discretionary_object(bench):
    vu = bench["driver-g2v2"].enter("mf", 0x2F00)
    assert vu.require(Command.read_odd(10, 12)) == tlv(0x53, DIRECTORY[10:])
