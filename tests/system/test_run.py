"""tachosim run: a private pcscd for one command."""
import os
import pty
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest
from own_pcscd import OwnPcscd, with_run_folder
from support import BUILD, TACHOSIM, TACHOSIMD, Daemon, Pcsc, execute, tachosim, wait_until

READ_ICC = "00A4020C020002;< 9000;00B0000019;< 01 * 9000".replace(";", "\n")
NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")


@pytest.fixture
def temporary(monkeypatch):
    """TMPDIR, open to all, with the programs where any user can run them."""
    with tempfile.TemporaryDirectory(prefix="tachosim-test-") as name:
        folder = Path(name)
        folder.chmod(0o1777)
        for program in TACHOSIM, TACHOSIMD, BUILD / "no-namespaces":
            shutil.copy(program, folder)
        (folder / "tmp").mkdir()
        (folder / "tmp").chmod(0o1777)
        monkeypatch.setenv("TMPDIR", str(folder / "tmp"))
        monkeypatch.chdir(folder)
        yield folder / "tmp"


def processes_using(folder):
    found = []
    for environment in Path("/proc").glob("[0-9]*/environ"):
        try:
            if f"TMPDIR={folder}\0".encode() in environment.read_bytes():
                found.append(environment.parent.name)
        except OSError:
            continue
    return found


def assert_nothing_left(folder):
    assert not list(folder.iterdir()) and not processes_using(folder)


@pytest.mark.parametrize("command, status", [(["true"], 0), (["sh", "-c", "exit 42"], 42), (["no-such-program"], 127),
                                             (["sh", "-c", "kill -KILL $$"], 137), (["/"], 126)])
def test_returns_the_status_and_leaves_nothing(temporary, command, status):
    tachosim("run", "--", *command, status=status)
    assert_nothing_left(temporary)


def test_a_bad_card_stops_it_before_the_command(temporary):
    result = tachosim("run", "--card", "drvier", "--", "touch", "ran", status=2)
    assert "did you mean 'driver'" in result.stderr and not Path("ran").exists()
    assert_nothing_left(temporary)


def test_the_command_keeps_the_callers_user_files_and_network():
    look = "id; readlink /proc/self/ns/net /proc/self/ns/mnt /proc/self/ns/user; pwd; cat"
    assert tachosim("run", "--", "sh", "-c", look, input="x").stdout == execute("sh", "-c", look, input="x").stdout


def test_ctrl_c_reaches_the_command_alone(temporary):
    program = "trap 'tachosim script && exit 7' INT; echo ready; while :; do sleep 0.05; done"
    Path("read").write_text(READ_ICC)
    pid, terminal = pty.fork()
    if pid == 0:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a job in the background inherits that it is ignored
        os.execv(TACHOSIM, [TACHOSIM, "run", "--", "sh", "-c", program.replace("script", "script read")])
    seen = b""
    while b"ready" not in seen:
        seen += os.read(terminal, 1000)
    os.write(terminal, b"\x03")
    assert os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) == 7
    os.close(terminal)
    assert_nothing_left(temporary)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_is_passed_on(temporary, number):
    process = subprocess.Popen([TACHOSIM, "run", "--", "sh", "-c", "echo; exec sleep 100"], stdout=subprocess.PIPE,
                               preexec_fn=lambda: signal.signal(number, signal.SIG_DFL))
    process.stdout.readline()
    process.send_signal(number)
    assert process.wait() == 128 + number
    assert_nothing_left(temporary)


def test_its_helpers_end_when_it_is_killed(temporary):
    process = subprocess.Popen([TACHOSIM, "run", "--", "sh", "-c", "echo; cat"], stdin=subprocess.PIPE,
                               stdout=subprocess.PIPE)
    process.stdout.readline()
    assert len(processes_using(temporary)) >= 4
    process.kill()
    process.communicate()
    wait_until(lambda: not processes_using(temporary), "pcscd and tachosimd to end")


def test_several_run_at_once():
    with Pcsc("--card", "driver") as one, Pcsc("--card", "company") as other:
        assert "driver card" in one.tachosim("vu", "authenticate").stdout
        assert "company card" in other.tachosim("vu", "authenticate").stdout


@needs_root
def test_needs_no_root(temporary):
    result = execute(*NOBODY, "./tachosim", "run", "--", "sh", "-c",
                     "id -u; tachosim download -o d && tachosim verify d")
    assert result.stdout.startswith("65534\n") and "d: valid" in result.stdout and "refuses" not in result.stderr
    assert_nothing_left(temporary)


@needs_root
@pytest.mark.parametrize("prefix", [[], ["./no-namespaces"], [*NOBODY, "./no-namespaces"]], ids=["", "root", "user"])
def test_works_beside_the_systems_pcscd(temporary, prefix):
    with OwnPcscd() as system, Daemon("--card", "company", link=["--vpcd", f"127.0.0.1:{system.port}"]) as daemon:
        system.start().folder.chmod(0o755)
        daemon.ctl("wait")
        before = (system.folder / "pcscd.pid").read_bytes()
        result = execute(*with_run_folder(system.folder), *prefix, "./tachosim", "run", "--card", "control", "--card",
                         "driver", "--card", "workshop", "--", "sh", "-c",
                         'tachosim vu authenticate --reader "$TACHOSIM_READER_2"')
        assert "workshop card" in result.stdout and ("refuses namespaces" in result.stderr) == bool(prefix)
        assert (system.folder / "pcscd.pid").read_bytes() == before
        assert "company card" in tachosim("vu", "authenticate", env=system.env).stdout
    assert_nothing_left(temporary)


@needs_root
def test_says_what_to_do_when_it_cannot_fall_back(temporary):
    empty_run = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o mode=755 tmpfs /run && "$@" && ls /run', "sh"]
    assert execute(*empty_run, "./no-namespaces", "./tachosim", "run", "--", "true").stdout == ""
    result = execute(*empty_run, *NOBODY, "./no-namespaces", "./tachosim", "run", "--", "true", status=1)
    assert "sudo mkdir /run/pcscd" in result.stderr
    assert_nothing_left(temporary)
