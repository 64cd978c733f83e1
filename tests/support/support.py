"""Starts the programs and talks to them, for all system tests."""
import json
import os
import random
import select
import socket
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("TACHOSIM_BUILD", ROOT / "build"))
TACHOSIM, TACHOSIMD = str(BUILD / "tachosim"), str(BUILD / "tachosimd")
SUPPORT = ROOT / "tests/support"
SHARED = ROOT.parent / "shared"
TYPES = ["driver", "workshop", "control", "company"]
CARDS = [f"{kind}-{version}" for kind in TYPES for version in ("g1", "g2v1", "g2v2")]
NOW = "2026-06-17T12:00:00Z"
PATIENCE = 60
EFFORT = int(os.environ.get("TACHOSIM_EFFORT", 1))

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference material is not beside the checkout")

# A sanitizer's finding must not pass for an exit status that a test expects.
os.environ.setdefault("ASAN_OPTIONS", "exitcode=99")
os.environ.setdefault("UBSAN_OPTIONS", "exitcode=99:print_stacktrace=1")


def execute(*words, status=0, **options):
    """Runs a program, and requires its exit status unless that is None."""
    result = subprocess.run([str(word) for word in words], capture_output=True, text=True, errors="replace", **options)
    assert status in (None, result.returncode), f"{words}: exit {result.returncode}\n{result.stdout}{result.stderr}"
    return result


def preloading(name, *source, **options):
    """Compiles a mock from C files or from `input`, and returns the variables that load it into a program."""
    execute("cc", "-shared", "-fPIC", "-D_GNU_SOURCE", "-o", name, *(source or ["-x", "c", "-"]), **options)
    return {"LD_PRELOAD": os.path.abspath(name),
            "ASAN_OPTIONS": os.environ["ASAN_OPTIONS"] + ":verify_asan_link_order=0"}


def tachosim(*words, **options):
    return execute(TACHOSIM, *words, **options)


def tachosim_json(*words, **options):
    return json.loads(tachosim(*words, "--json", **options).stdout)


def script(text, *words, **options):
    """Runs a script whose statements are on lines, or separated by semicolons."""
    return tachosim("script", *words, input=text.replace(";", "\n"), **options)


def wait_until(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.005)
    return value


def some_port():
    """Below the ports of outgoing connections, with room for the next few."""
    return random.SystemRandom().randrange(10000, 31000)


def read_exactly(connection, size):
    data = b""
    while len(data) < size:
        part = connection.recv(size - len(data))
        if not part:
            raise ConnectionError("the card has gone")
        data += part
    return data


class Card:
    """The reader's end of a vpcd connection."""

    def __init__(self, connection):
        self.socket = connection
        self.socket.settimeout(PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, body):
        self.socket.sendall(struct.pack(">H", len(body)) + body)

    def receive(self):
        return read_exactly(self.socket, struct.unpack(">H", read_exactly(self.socket, 2))[0])

    def transmit(self, command):
        """Bytes in, and data with status word out."""
        self.send(command)
        return self.receive()

    def ask(self, command):
        """The same in hex."""
        return self.transmit(bytes.fromhex(command)).hex().upper()

    def reset(self):
        """Returns the ATR."""
        self.send(b"\x02")
        return self.transmit(b"\x04")

    def close(self):
        self.socket.close()


class Control:
    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(PATIENCE)
        self.socket.connect(str(path))
        self.lines = self.socket.makefile("rb")

    def next(self):
        if not (line := self.lines.readline()):
            raise ConnectionError("the daemon has gone")
        return json.loads(line)

    def send(self, command, **members):
        self.socket.sendall(json.dumps({"command": command, **members}).encode() + b"\n")

    def request(self, command, **members):
        self.send(command, **members)
        return self.next()

    def __call__(self, command, **members):
        reply = self.request(command, **members)
        assert reply["ok"], reply
        return reply

    def close(self):
        self.lines.close()
        self.socket.close()


class NotStarted(Exception):
    """With the exit status and the messages."""


class Daemon:
    """A tachosimd that is ready. Without `link` it listens on a port of its own for connect()."""

    def __init__(self, *words, link=None, listens="--listen", program=TACHOSIMD, environment=None, **options):
        self.environment = {**os.environ, **(environment or {})}
        self.folder, self.program = tempfile.TemporaryDirectory(prefix="tachosim-test-"), program
        self.control_path = f"{self.folder.name}/control"
        self.connections = []
        for _ in range(20):
            self.port = some_port()
            if self.start([*words, *(link or [listens, f"127.0.0.1:{self.port}"])], options):
                self.ctl = Control(self.control_path)
                return
            if "Address already in use" not in self.messages():
                break
        raise NotStarted(self.process.returncode, self.messages())

    def start(self, words, options):
        path = f"{self.folder.name}/ready-{self.port}"
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as ready, open(f"{self.folder.name}/log", "w") as log:
            ready.bind(path)
            self.process = subprocess.Popen([self.program, "--control", self.control_path, *map(str, words)],
                                            stderr=log, env={**self.environment, "NOTIFY_SOCKET": path}, **options)
            while not select.select([ready], [], [], 0.05)[0] and self.process.poll() is None:
                pass
        return self.process.poll() is None

    def messages(self):
        return Path(self.folder.name, "log").read_text()

    def memory(self):
        """Resident, in KiB."""
        return int(Path(f"/proc/{self.process.pid}/status").read_text().split("VmRSS:")[1].split()[0])

    def connect(self, index=0):
        """A powered card."""
        card = Card(socket.create_connection(("127.0.0.1", self.port + index)))
        self.connections.append(card)
        card.reset()
        return card

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, kind, *details):
        running = self.process.poll() is None
        if running:
            self.process.terminate()
        status, messages = self.process.wait(PATIENCE), self.messages()
        for connection in [self.ctl, *self.connections]:
            connection.close()
        self.folder.cleanup()
        assert kind or not running or status == 0, messages


class PcscError(Exception):
    pass


class PcscCard:
    """A card through pyscard. It lives in a process of its own, because libpcsclite reads its socket's name once."""

    def __init__(self, environment, reader, protocol):
        self.process = subprocess.Popen([sys.executable, Path(__file__).with_name("pcsc_client.py"), reader, protocol],
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment)

    def call(self, line):
        print(line, file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline().strip()
        if not answer or answer.startswith("error"):
            raise PcscError(answer)
        return answer

    def ask(self, command):
        return self.call(command.replace(" ", ""))

    def transmit(self, command):
        return bytes.fromhex(self.ask(command.hex()))

    def reset(self):
        return bytes.fromhex(self.call("reset"))

    def events(self):
        """How many insertions and removals pcscd has seen."""
        return int(self.call("state").split()[2])

    def close(self):
        self.process.stdin.close()
        self.process.wait(PATIENCE)


class Pcsc:
    """Cards in a real pcscd, through `tachosim run`, for as long as the `with` lasts."""

    def __init__(self, *words):
        holder = "import json, os, sys; print(json.dumps(dict(os.environ)), flush=True); sys.stdin.read()"
        self.process = subprocess.Popen([TACHOSIM, "run", *map(str, words), "--", sys.executable, "-c", holder],
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.env = json.loads(self.process.stdout.readline())
        self.ctl = Control(self.env["TACHOSIM_CONTROL"])
        self.connections = []

    def reader(self, index=0):
        return self.env[f"TACHOSIM_READER_{index}"]

    def connect(self, index=0, protocol="any"):
        card = PcscCard(self.env, self.reader(index), protocol)
        self.connections.append(card)
        card.call("connect")
        return card

    def tachosim(self, *words, **options):
        return tachosim(*words, env=self.env, **options)

    def __enter__(self):
        return self

    def __exit__(self, kind, *details):
        for connection in self.connections:
            connection.process.kill()
            connection.process.wait()
        self.ctl.close()
        self.process.stdin.close()
        assert self.process.wait(PATIENCE) == 0 or kind


def card_options(*cards):
    return [word for card in cards for word in ("--card", card)]


def blocks(path):
    """The objects of a download, as (file identifier, suffix, value)."""
    data, found = Path(path).read_bytes(), []
    while data:
        identifier, suffix, size = struct.unpack(">HBH", data[:5])
        found.append((identifier, suffix, data[5:5 + size]))
        data = data[5 + size:]
    return found


def write_blocks(path, found):
    Path(path).write_bytes(b"".join(
        struct.pack(">HBH", one, suffix, len(value)) + value for one, suffix, value in found))
