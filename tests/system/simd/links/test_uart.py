"""--uart, on a pseudo-terminal. test_links.py and test_line.py have what it shares with the other links."""
import time
from pathlib import Path

import pytest
from slot import LINES, Slot, wired
from support import TACHOSIMD, Daemon, execute, read_exactly, tachosim, wait_until
from terminals import ATR, OnLine, with_check

CARD = ["--card", "driver-fresh"]
G2, DOWNLOAD, SELECT = map(bytes.fromhex, ["00A4040C06FF534D524454", "00A4020C02050E", "00A4020C020002"])
OK, PPS = b"\x90\x00", with_check(b"\xFF\x11\x96")
DAMAGED = b"\xFF\0"  # before a byte


def card_in(slot, protocol="t1"):
    card = OnLine(slot, protocol, slot.pulse)
    assert card.reset() == ATR
    return card


def pull_reset_low(slot, counted=True):
    """The daemon has seen that once it has emptied the adapter, and has answered a request after that."""
    Path("discarded").unlink()
    slot.turn(lines=slot.line, changes=slot.knobs["changes"] + counted)
    wait_until(Path("discarded").exists, "RST to be seen low")
    slot.daemon.ctl("status")


@pytest.mark.parametrize("line", ["dcd", "dsr", "cts"])
def test_the_atr_comes_when_rst_rises_and_not_before(line):
    with wired(*CARD, line=line) as slot:
        pull_reset_low(slot, counted=False)
        slot.daemon.ctl("reset")
        assert not slot.heard
        slot.turn(lines=0)
        assert read_exactly(slot, 16) == ATR and OnLine(slot, "t0", None).transmit(SELECT) == OK


def test_a_card_that_starts_with_rst_low_is_silent():
    with wired(*CARD, "--trace", "trace", lines=LINES["dcd"]) as slot:
        slot.daemon.ctl("reset")
    assert "ATR" not in Path("trace").read_text()


def test_an_inverted_line():
    with wired(*CARD, "--invert-reset") as slot:
        slot.turn(lines=slot.line)
        assert read_exactly(slot, 16) == ATR


def test_without_a_reset_line_it_needs_no_mock_and_the_control_socket_resets_it():
    slot = Slot("none")
    with Daemon(*CARD, link=["--uart", "tty", "--reset-line", "none"]) as daemon:
        assert read_exactly(slot, 16) == ATR
        card = OnLine(slot, "t1", lambda: daemon.ctl("reset"))
        assert card.reset() == ATR and card.transmit(SELECT) == OK and "warning" not in daemon.messages()
        assert "in use" in execute(TACHOSIMD, *CARD, "--uart", "tty", status=1).stderr
    assert "no modem lines; use --reset-line none" in execute(TACHOSIMD, *CARD, "--uart", "tty", status=2).stderr
    slot.pull()


@pytest.mark.parametrize("clock, first, second", [([], 9600, 223200), (["--clock", "4 MHz"], 10753, 250000),
                                                  (["--clock", "1000000"], 2688, 62500)])
def test_the_rate_changes_with_the_last_echo_of_pps_and_back_at_a_reset(clock, first, second):
    with wired(*CARD, *clock) as slot:
        slot.pulse()
        assert read_exactly(slot, 16) == ATR
        slot.spoil = lambda data: data[:-1]
        slot.sendall(PPS)
        assert read_exactly(slot, 4) == PPS
        slot.daemon.ctl("status")
        assert slot.settings()[-1] == f"{first} 8E2"
        slot.spoil = lambda data: data
        slot.sendall(PPS[-1:])
        slot.await_rate(second)
        slot.pulse()
        assert read_exactly(slot, 16) == ATR and slot.settings()[-1] == f"{first} 8E2"
        slot.sendall(with_check(b"\xFF\x10\x97"))
        assert read_exactly(slot, 3) == b"\xFF\x00\xFF" and OnLine(slot, "t0", None).transmit(SELECT) == OK
        assert slot.settings()[-1] == f"{first} 8E2"


@pytest.mark.parametrize("request_, sent, bits", [("FF00FF", "00A4020C02", 16), ("FF01FE", "00C101FE3E", 22)])
def test_the_card_never_answers_before_the_line_has_turned(request_, sent, bits):
    with wired(*CARD, "--clock", "1MHz") as slot:
        slot.pulse()
        read_exactly(slot, 16)
        slot.sendall(bytes.fromhex(request_))
        read_exactly(slot, 3)
        start = time.monotonic()
        slot.sendall(bytes.fromhex(sent))
        slot.recv(1)
        assert time.monotonic() - start >= bits * 372e-6


def test_a_wrong_echo_is_told_once_and_is_not_taken_for_the_units_bytes():
    with wired(*CARD, "--trace", "trace") as slot:
        card = card_in(slot)
        slot.spoil = lambda data: data[:2] + b"\x55" + data[3:]
        assert [card.transmit(SELECT) for _ in range(3)] == [OK] * 3
        slot.spoil = lambda data: data
        assert card.transmit(SELECT) == OK  # So the card has read the last wrong echo.
        assert slot.daemon.messages().count("wrong echo of 02") == 1
    assert Path("trace").read_text().count("> 55  wrong echo of 02") == 3
    tachosim("script", "trace")


def test_an_echo_may_come_byte_by_byte():
    with wired(*CARD) as slot:
        def trickle(data):
            for byte in data[:-1]:
                slot.sendall(bytes([byte]))
                control("status")
            return data[-1:]
        control, slot.spoil = slot.daemon.ctl, trickle
        assert card_in(slot).transmit(SELECT) == OK and "echo" not in slot.daemon.messages()


def test_an_echo_with_wrong_parity_does_not_cost_the_units_next_byte():
    with wired(*CARD) as slot:
        card = card_in(slot, "t0")
        slot.await_rate(223200)
        slot.mark_errors_here()
        slot.spoil = lambda data: DAMAGED + data
        assert card.transmit(SELECT) == card.transmit(SELECT) == OK
        assert "wrong echo of A4" in slot.daemon.messages()


def test_a_byte_with_wrong_parity_keeps_its_place_in_a_block_and_is_dropped_under_t0():
    with wired(*CARD, "--trace", "trace") as slot:
        card = card_in(slot)
        slot.await_rate(223200)
        slot.mark_errors_here()
        block = with_check(bytes([0, 0, len(SELECT)]) + SELECT)
        assert card.exchange(block[:4] + DAMAGED + b"\xA5" + block[5:]).hex() == "00810081"
        assert card.transmit(SELECT) == OK
        card = OnLine(slot, "t0", slot.pulse)
        assert card.activate() == ATR
        slot.sendall(DAMAGED + b"\x55")
        assert card.transmit(SELECT) == OK
    assert "> A5  wrong parity" in Path("trace").read_text()


def test_a_block_that_seems_to_end_early_gets_one_answer():
    with wired(*CARD) as slot:
        card = card_in(slot)
        assert card.exchange(bytes.fromhex("00000001") + bytes(42)).hex() == "00810081"
        assert card.transmit(SELECT) == OK and not slot.heard and "echo" not in slot.daemon.messages()


def test_a_missing_echo_names_the_wiring():
    with wired(*CARD) as slot:
        slot.spoil = lambda data: b""
        slot.pulse()
        wait_until(lambda: "TxD and RxD must both be on I/O" in slot.daemon.messages())
        slot.spoil = lambda data: data
        assert card_in(slot).transmit(SELECT) == OK


@pytest.mark.parametrize("whose", ["unit", "card"])
def test_a_reset_in_the_middle_of_a_block(whose):
    with wired(*CARD, "--trace", "trace") as slot:
        card, kept = card_in(slot), []
        assert card.transmit(SELECT) == OK
        if whose == "unit":
            slot.sendall(bytes.fromhex("00400500B0"))
        else:
            slot.spoil = lambda data: kept.append(data[5:]) or data[:5]
            card.transmit(bytes.fromhex("00B0000001"))
        pull_reset_low(slot)
        slot.heard.clear()
        slot.spoil = lambda data: b"".join(kept) + data  # The rest of the block is still on its way.
        slot.turn(lines=0, changes=slot.knobs["changes"] + 1)
        assert read_exactly(slot, 16) == ATR
        slot.spoil = lambda data: data
        assert OnLine(slot, "t0", None).transmit(bytes.fromhex("00B0000001")) == b"\x69\x86"
        assert "echo" not in slot.daemon.messages()


def reset_while_the_disk_holds_a_write(slot, card):
    assert card.transmit(G2) == card.transmit(DOWNLOAD) == OK
    slot.turn(holds_disk=1)
    slot.sendall(bytes.fromhex("00D6000002"))
    assert slot.recv(1) == b"\xD6"
    slot.sendall(b"\x11\x22")
    wait_until(Path("syncing").exists)
    slot.pulse()
    wait_until(lambda: slot.heard.endswith(ATR))


def test_the_atr_does_not_wait_for_the_disk():
    tachosim("new", "driver-fresh", "-o", "card")
    with wired("--card", "card", "--trace", "trace") as slot:
        card = card_in(slot, "t0")
        reset_while_the_disk_holds_a_write(slot, card)
        slot.heard.clear()
        slot.turn(holds_disk=0)
        assert [card.transmit(one) for one in (G2, DOWNLOAD, bytes.fromhex("00B0000002"))] == [OK, OK, b"\x11\x22" + OK]


def test_an_atr_that_went_ahead_of_the_disk_counts_as_delivered():
    tachosim("new", "driver-fresh", "-o", "card")
    with wired("--card", "card", "--trace", "trace") as slot:
        card = card_in(slot, "t0")
        reset_while_the_disk_holds_a_write(slot, card)
        slot.sendall(bytes.fromhex("0084000008"))
        wait_until(lambda: "0084000008" in Path("trace").read_text().replace(" ", ""))
        slot.turn(holds_disk=0)
        wait_until(lambda: slot.heard.endswith(OK))
        write, reset, challenge = [one for one in slot.daemon.ctl("log")["entries"] if one["event"] != "protocol"][-3:]
        assert write["lost"] and bytes.fromhex(reset["atr"]) == ATR and challenge["sw"] == "9000"


def test_an_adapter_that_is_put_back_is_opened_again():
    with wired(*CARD) as slot:
        for _ in range(2):
            assert card_in(slot).transmit(SELECT) == OK
            slot.pull()
            wait_until(lambda: not slot.daemon.ctl("status")["slots"][0]["in_reader"])
            slot.plug()
            slot.daemon.ctl("wait")
        assert slot.daemon.messages().count("has lost the slot at tty") == 2


def test_it_warns_of_latency_and_of_a_rate_that_the_adapter_lacks():
    Path("latency").write_text("16\n")
    with wired(*CARD, "--clock", "5MHz", crystal=115200 * 8) as slot:
        assert "holds bytes back for 16 ms. The ATR is due within 8.0 ms" in slot.daemon.messages()
    Path("latency").write_text("1\n")
    with wired(*CARD, crystal=115200 * 8) as slot:
        assert [line for line in slot.daemon.messages().splitlines() if "warning" in line] == [
            "tachosimd: warning: tty gives 230400 baud for 223200, and ISO/IEC 7816-3 allows 2 %; give the card an ATR "
            "without this rate, or use another adapter"]


@pytest.mark.parametrize("words, message", [
    (["--uart", "nowhere"], "nowhere: No such file"), (["--uart", "/dev/null"], "no serial device"),
    (["--clock", "4MHz"], "goes with --uart"), (["--uart", "x", "--clock", "9600"], "1 to 20 MHz"),
    (["--uart", "x", "--reset-line", "rts"], "unknown")])
def test_bad_options_are_named(words, message):
    assert message in execute(TACHOSIMD, *CARD, *words, status=2).stderr
