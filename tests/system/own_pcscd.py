"""A pcscd set up by hand, as a system's is, but with a run folder of its own."""
import glob
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from support import execute, some_port, wait_until

ENTER = 'mount -t tmpfs tmpfs /run && mkdir /run/pcscd && mount --bind "$0" /run/pcscd && exec "$@"'


def with_run_folder(folder):
    """The start of a command line whose /run/pcscd is this folder."""
    user = [] if os.geteuid() == 0 else ["--map-root-user"]
    return ["unshare", "--mount", *user, "sh", "-c", ENTER, str(folder)]


def driver(name):
    return glob.glob(f"/usr/lib*/pcsc/drivers/serial/{name}")[0]


def free_ports(count):
    while True:
        port = some_port()
        try:
            for offset in range(count):
                with socket.socket() as probe:
                    probe.bind(("127.0.0.1", port + offset))
            return port
        except OSError:
            continue


class OwnPcscd:
    """With a vpcd reader of two slots for each name, from `port` on, or with the lines of a reader.conf."""

    def __init__(self, names=("Own 0",), configuration=""):
        self.temporary = tempfile.TemporaryDirectory(prefix="tachosim-test-")
        self.folder, self.port, self.process = Path(self.temporary.name), free_ports(2 * len(names)), None
        self.env = {**os.environ, "PCSCLITE_CSOCK_NAME": str(self.folder / "pcscd.comm")}
        for index, name in enumerate(names):
            copy = shutil.copy(driver("libifdvpcd.so"), self.folder / f"vpcd{index}.so")
            configuration += f'FRIENDLYNAME "{name}"\nDEVICENAME /dev/null:{self.port + 2 * index}\n'
            configuration += f"LIBPATH {copy}\n"
        (self.folder / "reader.conf").write_text(configuration)

    def start(self):
        program = shutil.which("pcscd", path=os.environ["PATH"] + ":/usr/sbin")
        self.process = subprocess.Popen([*with_run_folder(self.folder), program, "--foreground", "--config",
                                         self.folder / "reader.conf"], stdout=subprocess.DEVNULL)
        wait_until((self.folder / "pcscd.comm").exists, "pcscd")
        return self

    def readers(self):
        """The table of opensc-tool, which has "Yes" for each card."""
        return execute("opensc-tool", "--list-readers", env=self.env, status=None).stdout

    def reader_names(self):
        return [line[21:] for line in self.readers().splitlines()[2:]]

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        (self.folder / "pcscd.comm").unlink(missing_ok=True)

    def __enter__(self):
        return self

    def __exit__(self, *details):
        self.stop()
        self.temporary.cleanup()
