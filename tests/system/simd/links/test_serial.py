"""The serial reader, behind real pcscd and libccid."""
import csv
import json
import os
from pathlib import Path

import pytest
from own_pcscd import OwnPcscd, driver
from support import (SHARED, TACHOSIMD, Daemon, Pcsc, PcscError, card_options, execute, needs_shared, preloading,
                     script, tachosim, wait_until)

G2, DOWNLOAD, READ, WRITE = "00A4040C06FF534D524454", "00A4020C02050E", "00B0000004", "00D600000411223344"


def serial(*words):
    return Pcsc("--reader", "serial", *words)


def opened(card):
    assert card.ask(G2) == card.ask(DOWNLOAD) == "9000"
    return card


def on_the_line():
    return [
        entry["meaning"] for entry in map(json.loads,
                                          Path("trace.jsonl").read_text().splitlines()) if entry["event"] == "line"]


@pytest.mark.parametrize("protocol", ["t0", "t1"])
def test_a_client_gets_the_protocol_that_it_asks_for(protocol):
    with serial("--card", "driver-largest-curve") as pcsc:
        card = pcsc.connect(protocol=protocol)
        assert card.call("connect") == protocol
        assert card.ask("00C0000001") == {"t0": "6900", "t1": "6D00"}[protocol]
        card.close()
        pcsc.tachosim("download", "-o", "card.ddd", "--protocol", protocol)
        tachosim("verify", "card.ddd")
        data = os.urandom(1500).hex().upper()
        pcsc.tachosim("vu", "write", "g2/Places", data, "--protocol", protocol)
        assert pcsc.tachosim("vu", "read", "g2/Places", "--protocol", protocol).stdout.replace("\n",
                                                                                               "").startswith(data)
        entries = pcsc.ctl("log", count=4000)["entries"]
        assert {one["protocol"] for one in entries if one["event"] == "protocol"} == {protocol}
        protected = [one for one in entries if one.get("secure")]
        assert max(len(one["command"]) for one in protected) >= 2 * 260
        assert max(len(one.get("plain_response", "")) for one in protected) >= 2 * 220


def test_several_cards_and_no_network_port():
    with serial(*card_options("driver", "workshop", "company-g1")) as pcsc:
        for index, kind in enumerate(["01", "02", "04"]):
            script(f"select g1/0501;00B0000001;< {kind} 9000", "--reader", pcsc.reader(index), env=pcsc.env)
        for child in Path(f"/proc/{pcsc.process.pid}/task/{pcsc.process.pid}/children").read_text().split():
            held = {os.readlink(one) for one in Path(f"/proc/{child}/fd").iterdir()}
            ports = [line.split()[9] for line in Path(f"/proc/{child}/net/tcp").read_text().splitlines()[1:]]
            assert not held & {f"socket:[{inode}]" for inode in ports}


@pytest.mark.parametrize("fault, shown", [
    ("line=checksum", "wrong checksum"), ("line=lost", "lost"), ("line=repeat", "repeated"),
    ("line=sequence", "wrong number"), ("wtx=5", "S(WTX response)"), ("wtx=2 line=repeat", "repeated")])
def test_libccid_recovers_and_the_data_are_written_once(fault, shown):
    data = os.urandom(255).hex().upper()
    with serial("--card", "driver", "--trace", "trace.jsonl", "--fault", f"file=Places {fault}") as pcsc:
        card = pcsc.connect(protocol="t1")
        script(
            f"authenticate g2;select g2/Places;secure 00D60000E0{data[:448]};< 9000;"
            f"secure 00B00000E0;< {data[:448]} 9000;"
            f"00B0000000;< {data[:448]} {{rest:32}} 9000", "--protocol", "t1", env=pcsc.env)
        assert [one["sw"] for one in pcsc.ctl("log")["entries"] if one.get("name") == "update-binary"] == ["9000"]
        card.close()
    assert sum(shown in meaning for meaning in on_the_line()) >= 4 and "S(RESYNCH request)" not in on_the_line()


@pytest.mark.parametrize("protocol, fault, sign, least", [
    ("t0", "nulls=7", "NULL", 7), ("t0", "delay=1600ms", "NULL", 2), ("t1", "delay=1600ms", "S(WTX request)", 2)])
def test_a_slow_card_keeps_the_reader_waiting(protocol, fault, sign, least):
    with serial("--card", "driver", "--trace", "trace.jsonl", "--fault", f"on=update-binary {fault}") as pcsc:
        card = opened(pcsc.connect(protocol=protocol))
        assert (card.ask(WRITE), card.ask(READ)) == ("9000", "112233449000")
    assert on_the_line().count(sign) >= least


@pytest.mark.parametrize("protocol", ["t0", "t1"])
@pytest.mark.parametrize("fault, held", [("line=mute", "00000000"), ("line=mute when=after", "11223344"),
                                         ("mute=1h", "00000000")])
def test_the_reader_times_out_on_a_mute_card_and_a_reset_revives_it(protocol, fault, held):
    with serial("--card", "driver-fresh", "--fault", f"on=update-binary {fault}") as pcsc:
        card = opened(pcsc.connect(protocol=protocol))
        with pytest.raises(PcscError):
            card.ask(WRITE)
        card.reset()
        assert opened(card).ask(READ) == held + "9000"


@pytest.mark.parametrize("fault", ["line=pps-refuse", "line=pps-mute", "line=atr-checksum", "on=reset line=mute"])
def test_a_card_that_fails_at_the_start_cannot_be_used_until_it_is_mended(fault):
    with serial("--card", "driver") as pcsc:
        card = opened(pcsc.connect(protocol="t1"))
        pcsc.ctl("fault-add", rule=fault)
        with pytest.raises(PcscError):
            card.reset()
            card.ask(G2)
        pcsc.ctl("fault-clear")
        pcsc.ctl("eject")
        pcsc.ctl("insert")
        opened(pcsc.connect(protocol="t1"))


def test_removal_insertion_and_tearing():
    with serial("--card", "driver-fresh", "--fault", "tear=1 eject=1ms") as pcsc:
        card = opened(pcsc.connect())
        events = card.events()
        with pytest.raises(PcscError):
            card.ask(WRITE)
        pcsc.ctl("wait")
        assert card.call("state") == f"present after {events + 2} events"
        assert opened(pcsc.connect()).ask(READ) == "110000009000"
        pcsc.ctl("eject")
        assert card.call("state").startswith("absent")


def test_it_works_as_a_systems_reader_and_survives_a_restart_of_pcscd():
    conf = f'FRIENDLYNAME "Own"\nDEVICENAME {Path("tty").absolute()}:GemPCTwin\nLIBPATH {driver("libccidtwin.so")}\n'
    with Daemon("--card", "driver", link=["--serial", "tty"]) as daemon, OwnPcscd(names=(),
                                                                                  configuration=conf) as pcscd:
        assert os.stat("tty").st_mode & 0o77 == 0
        for _ in range(2):
            pcscd.start()
            wait_until(lambda: "Yes" in pcscd.readers())
            script(f"{G2};< 9000", env=pcscd.env)
            pcscd.stop()
        assert "is in the serial reader at tty" in daemon.messages()
    assert not os.path.lexists("tty")


@pytest.mark.parametrize("refused, cause", [("(fcntl(file, F_GETFL) & O_ACCMODE) == O_RDONLY", None),
                                            ("1", "refuses a lock: No locks available")])
def test_the_lock_on_a_mock_of_nfs(refused, cause):
    """A lock that it grants is a true one, or this run would take the folders of all others for abandoned."""
    headers = "".join(f"#include <{name}.h>\n" for name in ("errno", "fcntl", "sys/syscall", "unistd"))
    flock = f"int flock(int file, int how) {{ errno = ENOLCK; return {refused} ? -1 : syscall(SYS_flock, file, how); }}"
    mocked = {**os.environ, **preloading("nfs.so", input=headers + flock)}
    result = tachosim("run", "--reader", "serial", "--", "true", env=mocked, status=1 if cause else 0)
    assert (cause or "is in") in result.stderr


def test_only_a_stale_link_is_replaced():
    Path("file").write_text("mine")
    assert "is no link" in execute(TACHOSIMD, "--card", "driver", "--serial", "file", status=2).stderr
    with Daemon("--card", "driver", link=["--serial", "tty"]) as first:
        assert "in use" in execute(TACHOSIMD, "--card", "driver", "--serial", "tty", status=1).stderr
        first.kill()
    with Daemon("--card", "driver", link=["--serial", "other"]), Daemon("--card", "driver", link=["--serial", "tty"]):
        assert Path("file").read_text() == "mine"


@needs_shared
@pytest.mark.parametrize("half", [0, 1])
def test_real_atrs_work_in_both_protocols(half):
    with open(SHARED / "samples/atrs.tsv") as table:
        atrs = [row[0] for row in list(csv.reader(table, delimiter="\t"))[1 + half::2]]
    for index, atr in enumerate(atrs):
        Path(f"{index}.yaml").write_text(f"base: company\natr: {atr}\nhistory: {{days: 0}}")
    with serial(*card_options(*[f"{index}.yaml" for index in range(len(atrs))])) as pcsc:
        for index, atr in enumerate(atrs):
            for protocol in "t0", "t1":
                script(f"reset;< {atr};select g2/050D;00B00000FF;< {{data:255}} 9000", "--reader", pcsc.reader(index),
                       "--protocol", protocol, env=pcsc.env)
