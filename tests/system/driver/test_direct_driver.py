"""The driver never harms pcscd, whatever becomes of the daemon. It runs under the sanitizers here."""
import os
import shutil
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest
from direct_client import FAILED, G1, NO_CARD, READ, REMOVED, begin, outcome, refuses, state, works
from own_pcscd import NOBODY, OwnPcscd, direct_reader, needs_root
from support import Daemon, PATIENCE, PcscCard, ROOT, TACHOSIMD, execute, read_exactly, wait_until

CARD = ["--card", "company-g1"]


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("driver") / "libifdtachosim.so"
    execute("gcc", "-g", "-D_GNU_SOURCE", f"-I{ROOT}", *execute("pkg-config", "--cflags", "libpcsclite").stdout.split(),
            "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-fvisibility=hidden", "-shared", "-fPIC",
            *ROOT.glob("driver/*.c"), "-o", path)
    return path


class Rig:
    """A pcscd with two direct readers, whose sockets are in a folder that is not there yet."""

    def __init__(self, stack, library):
        self.stack = stack
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tachosim-test-")), "sockets")
        readers = [direct_reader(name, self.folder / name, library) for name in ("A", "B")]
        self.pcscd = stack.enter_context(OwnPcscd((), "".join(readers)))

    def start_pcscd(self):
        runtime = execute("gcc", "-print-file-name=libasan.so").stdout.strip()
        self.pcscd.start("env", f"LD_PRELOAD={runtime}", "ASAN_OPTIONS=exitcode=99:detect_leaks=0")

    def end_pcscd(self):
        """This signal makes it close its readers, and end with status 1. A sanitizer's is 99."""
        assert self.pcscd.process.poll() is None
        self.pcscd.process.send_signal(signal.SIGINT)
        wait_until(self.pcscd_has_ended, "pcscd to end")
        assert self.pcscd.process.returncode == 1

    def pcscd_has_ended(self):
        """pcscd, even without any reader, may notice the signal only when a client comes."""
        with socket.socket(socket.AF_UNIX) as client:
            client.setblocking(False)
            client.connect_ex(self.pcscd.env["PCSCLITE_CSOCK_NAME"])
        return self.pcscd.process.poll() is not None

    def daemon(self, *words, name="A"):
        self.folder.mkdir(exist_ok=True)
        return self.stack.enter_context(Daemon(*CARD, *words, link=["--direct", self.folder / name]))

    def client(self, name="A"):
        card = PcscCard(self.pcscd.env, f"{name} 0{'AB'.index(name)} 00", "any")
        self.stack.callback(card.process.wait)
        self.stack.callback(card.process.kill)
        return card


@pytest.fixture
def rig(library):
    with ExitStack() as stack:
        rig = Rig(stack, library)
        yield rig
        rig.end_pcscd()


def has_fired(daemon):
    return daemon.ctl("fault-list")["faults"][0]["hits"]


def test_the_daemon_may_come_late_be_killed_and_return(rig):
    rig.start_pcscd()
    card = rig.client()
    refuses(card, "connect", NO_CARD)
    for _ in range(2):
        daemon = rig.daemon("--fault", "on=read-binary delay=1h")
        daemon.ctl("wait")
        assert works(card)
        begin(card, READ)
        wait_until(lambda: has_fired(daemon))
        daemon.kill()
        assert FAILED in outcome(card)
        wait_until(lambda: state(card) == "absent")
        refuses(card, G1, REMOVED)


def begin_a_slow_read(rig):
    daemon = rig.daemon("--fault", "on=read-binary delay=1h")
    rig.start_pcscd()
    daemon.ctl("wait")
    card = rig.client()
    assert works(card)
    begin(card, READ)
    wait_until(lambda: has_fired(daemon))
    return daemon


def test_pcscd_may_come_late_be_killed_and_return(rig):
    daemon = begin_a_slow_read(rig)
    rig.pcscd.stop()
    daemon.ctl("unplug")
    rig.start_pcscd()
    card = rig.client()
    wait_until(lambda: state(card) == "unavailable")
    daemon.ctl("plug")
    assert state(card) == "present" and works(card)


def test_pcscd_ends_while_a_card_takes_its_time(rig):
    """The rig ends pcscd, and checks how it ended."""
    begin_a_slow_read(rig)


def test_a_daemon_that_stalls_is_given_up_and_taken_back(rig):
    stalled, sound = rig.daemon(), rig.daemon(name="B")
    rig.start_pcscd()
    card, other = rig.client(), rig.client("B")
    for daemon, client in (stalled, card), (sound, other):
        daemon.ctl("wait")
        assert works(client)
    stalled.process.send_signal(signal.SIGSTOP)
    try:
        begin(card, G1)
        assert works(other) and FAILED in outcome(card)
        wait_until(lambda: state(card) == "absent")
    finally:
        stalled.process.send_signal(signal.SIGCONT)
    wait_until(lambda: state(card) == "present")
    assert works(card)


def message(kind, body=b""):
    return kind + struct.pack(">H", len(body)) + body


HELLO, SHOW, ATR = message(b"H", b"\1"), message(b"V", b"\1"), message(b"A", b"\x3B\x00")
BAD_EVENTS = [message(b"H", b"\2"), message(b"H"), SHOW, b"\xFF" * 9000, HELLO + HELLO, HELLO + message(b"V", b"\3"),
              HELLO + message(b"V"), HELLO + message(b"V", b"\0")]
BAD_ANSWERS = [message(b"A"), message(b"A", b"\x90"), message(b"?"), message(b"A", bytes(5000))]


@contextmanager
def driver_of(listener, greeting):
    """The two connections of a driver, which must have hung up by the end."""
    events, (commands, passed) = listener.accept()[0], socket.socketpair()
    with events, commands, passed:
        events.settimeout(PATIENCE)
        commands.settimeout(PATIENCE)
        socket.send_fds(events, [greeting], [passed.fileno()] * 3)
        yield events, commands
        with suppress(ConnectionResetError):
            while events.recv(100):
                pass


def await_message(connection, kind):
    while True:
        found, size = struct.unpack(">cH", read_exactly(connection, 3))
        read_exactly(connection, size)
        if found == kind:
            return


def descriptors(process):
    return len(os.listdir(f"/proc/{process.pid}/fd"))


@pytest.fixture
def impostor(rig):
    """The socket of reader A, beside a reader B that must still work at the end."""
    daemon = rig.daemon(name="B")
    with socket.create_server(str(rig.folder / "A"), family=socket.AF_UNIX) as listener:
        listener.settimeout(PATIENCE)
        rig.start_pcscd()
        daemon.ctl("wait")
        other = rig.client("B")
        assert works(other)
        yield listener
        assert other.ask(G1) == "9000"


def test_a_daemon_whose_events_are_nonsense_is_given_up(rig, impostor):
    before = descriptors(rig.pcscd.process)
    for nonsense in BAD_EVENTS:
        with driver_of(impostor, nonsense):
            pass
    wait_until(lambda: descriptors(rig.pcscd.process) <= before + 2)


def test_a_daemon_whose_answers_are_nonsense_is_given_up(rig, impostor):
    card = rig.client()
    for nonsense in BAD_ANSWERS:
        with driver_of(impostor, HELLO + SHOW) as (events, commands):
            await_message(commands, b"R")
            commands.sendall(ATR)
            await_message(events, b"S")
            card.call("connect")
            begin(card, G1)
            await_message(commands, b"C")
            commands.sendall(nonsense)
            assert FAILED in outcome(card)
        card.call("disconnect")
    with driver_of(impostor, HELLO + SHOW) as (events, commands):
        await_message(commands, b"R")
        commands.sendall(message(b"A", bytes(34)))
        await_message(events, b"S")
        begin(card, "connect")
        await_message(commands, b"R")
        commands.sendall(message(b"A"))
        assert "unpowered" in outcome(card)
        events.sendall(SHOW)


def turns(process):
    """How often its threads have had a processor, and for how long."""
    return [path.read_text() for path in sorted(Path(f"/proc/{process.pid}/task").glob("*/schedstat"))]


def rests(*processes):
    """For longer than any pause of the driver's, or of the daemon's while an answer is due."""
    before = [turns(process) for process in processes]
    time.sleep(1.2)
    return all(before) and before == [turns(process) for process in processes]


def test_an_idle_driver_and_daemon_never_wake_whether_connected_or_not(rig):
    connected, alone = rig.daemon(), rig.daemon(name="nobody's")
    rig.start_pcscd()
    connected.ctl("wait")
    assert works(rig.client())
    wait_until(lambda: rests(rig.pcscd.process, connected.process, alone.process), "all to rest")
    rig.daemon(name="B").ctl("wait")


@needs_root
def test_only_the_daemons_user_and_pcscds_reach_the_socket():
    connect = [sys.executable, "-c", "import socket, sys; socket.socket(socket.AF_UNIX).connect(sys.argv[1])"]
    stranger = ["setpriv", "--reuid=65533", "--regid=65534", "--clear-groups"]
    powerless_root = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]
    with tempfile.TemporaryDirectory(prefix="tachosim-test-") as folder:
        os.chmod(folder, 0o777)
        words = [shutil.copy(TACHOSIMD, folder), *CARD, "--control", f"{folder}/control", "--direct", f"{folder}/card"]
        with subprocess.Popen([*NOBODY, *words], umask=0, stderr=subprocess.PIPE, text=True) as daemon:
            try:
                assert any("is waiting for pcscd" in line for line in daemon.stderr)
                for user in NOBODY, powerless_root:
                    execute(*user, *connect, f"{folder}/card")
                assert "PermissionError" in execute(*stranger, *connect, f"{folder}/card", status=1).stderr
            finally:
                daemon.terminate()
