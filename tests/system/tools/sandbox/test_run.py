"""tachosim run: a private pcscd for one command."""
import os
import pty
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from ordinary_user import open_folder
from own_pcscd import NOBODY, OwnPcscd, crashing_driver, needs_root, with_run_folder
from support import NOW, TACHOSIM, Daemon, Pcsc, card_options, execute, preloading, tachosim, wait_until

READ_ICC = "00A4020C020002;< 9000;00B0000019;< 01 * 9000".replace(";", "\n")


@pytest.fixture
def temporary(monkeypatch):
    with open_folder(monkeypatch) as folder:
        yield folder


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
    process = subprocess.Popen([TACHOSIM, "run", "--", "sh", "-c", "echo; exec sleep 100"], stdout=subprocess.PIPE)
    process.stdout.readline()
    process.send_signal(number)
    assert process.wait() == 128 + number
    assert_nothing_left(temporary)


def start_waiting(*words, command="echo; cat", **options):
    process = subprocess.Popen([TACHOSIM, "run", *words, "--", "sh", "-c", command], stdin=subprocess.PIPE,
                               stdout=subprocess.PIPE, **options)
    process.stdout.readline()
    return process


@pytest.mark.parametrize("reader", ["vpcd", "serial"])
@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_nothing_stays_when_it_is_killed(temporary, reader, kill):
    process = start_waiting("--reader", reader, start_new_session=True,
                            command="trap '' TERM HUP; sleep 900 | (setsid sh -c 'sleep 900 & echo; wait'; :); :"
                            if kill is os.kill else "echo; sleep 900; :")
    assert len(processes_using(temporary)) >= 5
    kill(process.pid, signal.SIGKILL)
    process.communicate()
    wait_until(lambda: not processes_using(temporary), "the command and the helpers to end")
    assert_nothing_left(temporary)


LATE_CHILDREN = """#include <sys/syscall.h>
#include <unistd.h>
pid_t setsid(void) { usleep(300000); return syscall(SYS_setsid); }"""


def test_nothing_stays_when_its_session_is_killed_as_the_command_starts(temporary):
    """The mock holds each new helper back, as a loaded machine can."""
    late = {**os.environ, **preloading("late.so", input=LATE_CHILDREN)}
    process = start_waiting("--reader", "serial", env=late, start_new_session=True, command="echo; exec sleep 900")
    process.send_signal(signal.SIGSTOP)
    for member in [one for one in map(int, processes_using(temporary)) if os.getsid(one) == process.pid]:
        with suppress(ProcessLookupError):
            os.kill(member, signal.SIGKILL)
    process.communicate()
    wait_until(lambda: not processes_using(temporary), "the helpers to end")
    assert_nothing_left(temporary)


def test_the_next_run_clears_what_a_kill_of_everything_left(temporary):
    living, killed = start_waiting("--reader", "serial"), start_waiting("--reader", "serial")
    children = Path(f"/proc/{killed.pid}/task/{killed.pid}/children").read_text().split()
    killed.send_signal(signal.SIGSTOP)
    for process in [*map(int, children), killed.pid]:
        os.kill(process, signal.SIGKILL)
    killed.communicate()
    assert len(list(temporary.iterdir())) == 2

    Path("mine").mkdir()
    Path("mine/owner.lock").touch()
    (temporary / "tachosim-run-link").symlink_to(Path("mine").absolute())
    (temporary / "tachosim-run-unmarked").mkdir()
    tachosim("run", "--reader", "serial", "--", "true")
    assert len(list(temporary.glob("*/control"))) == 1 and len(list(temporary.iterdir())) == 3
    assert Path("mine/owner.lock").exists()
    living.communicate()
    assert living.returncode == 0


def test_a_run_within_a_run_gives_only_its_own_variables():
    tachosim("pki", "init", "keys")
    outer = ["--reader", "serial", "--seed", 1, "--now", NOW, "--pki", "keys", *card_options(*["company"] * 3)]
    printed = tachosim("run", *outer, "--", "sh", "-c", "env; echo ---; tachosim run --card control -- sh -c "
                       "'env; tachosim vu authenticate >&2'")
    first, second = [dict(line.split("=", 1) for line in part.splitlines() if line.startswith(("TACHOSIM_", "PCSC")))
                     for part in printed.stdout.split("\n---\n")]
    assert set(first) - set(second) == {"TACHOSIM_READER_1", "TACHOSIM_READER_2", "TACHOSIM_PKI"}
    for name in "PCSCLITE_CSOCK_NAME", "TACHOSIM_CONTROL", "TACHOSIM_READER", "TACHOSIM_READER_0", "TACHOSIM_SEED":
        assert first[name] != second[name]
    assert "control card" in printed.stderr


@pytest.mark.parametrize("reader, library, cause", [("serial", "libccidtwin.so", "libccid 1.8.0 to 1.8.2"),
                                                    ("vpcd", "libifdvpcd.so", "another driver")])
def test_a_crash_of_pcscd_is_named_with_a_reader_that_works(reader, library, cause):
    start = [*crashing_driver(library), TACHOSIM, "run"]
    message = execute(*start, "--reader", reader, "--", "true", status=1).stderr
    assert "signal 11 (Segmentation fault)" in message and cause in message
    execute(*start, "--reader", message.split("--reader ")[1].split()[0].strip(",;"), "--", "tachosim", "vu",
            "authenticate")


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
def test_a_closed_folder_in_path_does_not_change_the_status(temporary):
    Path("closed").mkdir(0o700)
    Path("plain").touch()
    search = {**os.environ, "PATH": f"{Path.cwd()}/closed:{Path.cwd()}:/usr/bin"}
    for program, status in ("no-such-program", 127), ("plain", 126):
        execute(*NOBODY, "./tachosim", "run", "--reader", "serial", "--", program, env=search, status=status)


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
    execute(*empty_run, "sh", "-c", 'mkdir /run/pcscd && "$@"', "sh", *NOBODY, "./no-namespaces",
            "./tachosim", "run", "--", "true")
    assert_nothing_left(temporary)
