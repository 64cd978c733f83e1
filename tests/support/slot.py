"""A vehicle unit's slot for --uart: a pseudo-terminal whose other end echoes, and a mock for what that lacks."""
import os
import select
import struct
import termios
import threading
import tty
from contextlib import contextmanager
from pathlib import Path

from support import PATIENCE, Daemon, preloading, wait_until

LINES = {"dcd": termios.TIOCM_CD, "dsr": termios.TIOCM_DSR, "cts": termios.TIOCM_CTS}


class Slot:
    """It has a socket's sendall() and recv(). `spoil` may change or keep back what is echoed."""

    def __init__(self, line="dcd", **knobs):
        self.line, self.knobs = LINES.get(line, 0), {"lines": 0, "changes": 0, "crystal": 0, "holds_disk": 0}
        self.knob_file = os.open("knobs", os.O_WRONLY | os.O_CREAT)
        self.turn(**knobs)
        self.spoil = lambda data: data
        self.plug()

    def turn(self, **knobs):
        self.knobs.update(knobs)
        os.pwrite(self.knob_file, struct.pack("4i", *self.knobs.values()), 0)

    def plug(self):
        self.master, self.far_end = os.openpty()
        tty.setraw(self.far_end)
        self.heard, self.news, self.stop = bytearray(), threading.Condition(), os.pipe()
        self.thread = threading.Thread(target=self.echo, daemon=True)
        self.thread.start()
        os.symlink(os.ttyname(self.far_end), "tty")

    def pull(self):
        os.unlink("tty")
        os.write(self.stop[1], b".")
        self.thread.join()
        for descriptor in self.master, self.far_end, *self.stop:
            os.close(descriptor)

    def echo(self):
        while self.stop[0] not in select.select([self.master, self.stop[0]], [], [])[0]:
            data = os.read(self.master, 4096)
            os.write(self.master, self.spoil(data))
            with self.news:
                self.heard += data
                self.news.notify()

    def sendall(self, data):
        os.write(self.master, data)

    def recv(self, size):
        with self.news:
            assert self.news.wait_for(lambda: self.heard, PATIENCE), "the card is silent"
            data = bytes(self.heard[:size])
            del self.heard[:size]
        return data

    def pulse(self):
        """Too short for anybody to see it, but the driver counts it."""
        with self.news:
            self.heard.clear()
        self.turn(changes=self.knobs["changes"] + 2)

    def mark_errors_here(self):
        """A pseudo-terminal has no errors. From now on the test sends their marks itself, and must double each FF."""
        settings = termios.tcgetattr(self.far_end)
        assert settings[0] & (termios.PARMRK | termios.INPCK | termios.IGNPAR) == termios.PARMRK | termios.INPCK
        settings[0] &= ~termios.PARMRK
        termios.tcsetattr(self.far_end, termios.TCSANOW, settings)

    def settings(self):
        return Path("settings").read_text().splitlines()

    def await_rate(self, rate):
        wait_until(lambda: self.settings()[-1] == f"{rate} 8E2", f"{rate} baud")


@contextmanager
def wired(*words, line="dcd", **knobs):
    """A slot with its `daemon`."""
    mock = preloading("uart.so", Path(__file__).with_name("uart_mock.c"))
    slot = Slot(line, **knobs)
    try:
        with Daemon(*words, link=["--uart", "tty", "--reset-line", line], environment=mock) as slot.daemon:
            try:
                yield slot
            finally:
                slot.turn(holds_disk=0)
    finally:
        slot.pull()
        os.close(slot.knob_file)
