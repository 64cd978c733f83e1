"""tachosim doctor, on broken setups of the tests' own."""
import json
import os
import select
import socket
import threading
from pathlib import Path

import pytest
from own_pcscd import OwnPcscd, driver, free_ports, with_run_folder
from support import BUILD, TACHOSIM, Daemon, execute, tachosim, wait_until


def findings(*words, start=(), **options):
    result = execute(*start, TACHOSIM, "doctor", "--json", "--config", "readers", *words, status=None, **options)
    report = json.loads(result.stdout)
    assert result.returncode == (not report["healthy"]) and all("fix" in one
                                                                for one in report["findings"] if one["status"] != "ok")
    return {one["check"]: f"{one['status']}: {one['text']} / {one.get('fix')}" for one in report["findings"]}


def configure(device, library=None):
    Path("readers").mkdir(exist_ok=True)
    Path("readers/vpcd").write_text(
        f'# remark\nFRIENDLYNAME "Own 0"\nDEVICENAME {device}\nLIBPATH {library or driver("libifdvpcd.so")}\n')


@pytest.fixture(autouse=True)
def port(own_folder):
    configure(f"/dev/null:{(free := free_ports(2)):#x}")
    return free


def test_a_working_setup_from_empty_reader_to_card():
    with OwnPcscd() as pcscd:
        configure(f"/dev/null:{pcscd.start().port}")
        wait_until(lambda: "Own" in pcscd.readers())
        assert f"--vpcd 127.0.0.1:{pcscd.port}" in findings(env=pcscd.env)["card"]
        with Daemon("--card", "driver", link=["--vpcd", pcscd.port]) as daemon:
            daemon.ctl("wait")
            assert "ok       a card is in" in tachosim("doctor", "--config", "readers", env=pcscd.env).stdout


def test_pcscd_is_not_running_or_lacks_the_reader():
    assert findings()["service"].startswith("problem: pcscd is not running")
    with OwnPcscd(names=["Other"]) as pcscd:
        pcscd.start()
        wait_until(lambda: "Other" in pcscd.readers())
        assert "restart pcscd" in findings(env=pcscd.env)["reader"]
    os.remove("readers/vpcd")
    assert findings()["configuration"].startswith("problem")


def test_missing_packages():
    hide = ["sh", "-c", 'mount -t tmpfs none /usr/sbin && mount -t tmpfs none /usr/lib/pcsc && exec "$@"', "sh"]
    found = findings(start=[*with_run_folder(Path.cwd()), *hide])
    assert [found[one].split()[-1] for one in ("pcscd", "vpcd", "libccid")] == ["pcscd", "vsmartcard-vpcd", "libccid"]


def test_a_port_in_use(port):
    assert "port" not in findings()
    with socket.create_server(("127.0.0.1", port + 1)):
        assert f"holds port {port} or {port + 1}" in findings()["port"]


def test_polkit():
    """A pcscd that polkit has told to refuse hangs up without reading."""
    def refuse():
        with server.accept()[0] as client:
            select.select([client], [], [])
            wait_until(lambda: len(client.recv(99, socket.MSG_PEEK)) >= 20)

    with socket.create_server(os.environ["PCSCLITE_CSOCK_NAME"], family=socket.AF_UNIX) as server:
        threading.Thread(target=refuse, daemon=True).start()
        assert "access_pcsc" in findings()["polkit"]


@pytest.mark.parametrize("version, status", [("0.8", "problem"), ("0.10", "warning")])
def test_reversed_mode(version, status):
    Path(f"libifdvpcd.so.{version}").touch()
    Path("libifdvpcd.so").symlink_to(f"libifdvpcd.so.{version}")
    configure("127.0.0.1:4000", Path("libifdvpcd.so").absolute())
    assert findings()["reversed"].startswith(status)


def test_namespaces():
    assert findings()["namespaces"].startswith("ok")
    assert "--reader serial" in findings(start=[BUILD / "no-namespaces"])["namespaces"]


def test_images():
    tachosim("new", "driver", "-o", "card")
    assert findings("card")["image"].startswith("ok")
    with Daemon("--card", "card"):
        assert "card is locked" in findings("card")["image"]
    assert "not a card image" in findings("readers/vpcd")["image"]
