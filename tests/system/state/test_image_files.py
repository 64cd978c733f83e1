"""What cp, mv, rm, links, mounts and NFS do to an image, while its card runs and after a kill."""
import contextlib
import os
import sqlite3
import subprocess
import tarfile
import threading
from pathlib import Path

import pytest
from support import ROOT, TACHOSIM, Daemon, execute, preloading, script, tachosim, wait_until

SELECT = "00A4040C06FF544143484F", "00A4020C020509"


def write(card, value):
    assert [card.ask(command) for command in SELECT] == ["9000"] * 2
    return card.ask("00D60320C8" + f"{value:08X}" * 50)


def assert_holds(path, value, **options):
    """For a reader first, because the owner tidies up."""
    for words in ["--ephemeral"], []:
        script(f"select g1/0509;00B00320C8;< {f'{value:08X}' * 50} 9000", "--card", path, *words, **options)


def shell(commands):
    execute("sh", "-ec", commands)


@pytest.fixture(autouse=True)
def two_cards():
    for seed, name in enumerate(["card", "other"]):
        tachosim("new", "workshop-g1", "-o", name, "--set", "files.Card_Download={size: 1200}", "--set", "capacity=min",
                 "--seed", seed)


def write_and_kill(path, *values):
    with Daemon("--card", path) as daemon:
        card = daemon.connect()
        for value in values:
            assert write(card, value) == "9000"
        daemon.kill()


# `clean` is the card before it was loaded, `earlier` is it after one write, and `killed` is another card after a kill.
REPLACEMENTS = [("cp other card", 0), ("cp -p other card", 0), ("cp clean card", 0), ("cp -p clean card", 0),
                ("cp earlier card", 1), ("cp killed card", 8), ("mv other card", 0), ("rm card; cp other card", 0),
                ("dd if=other of=card conv=notrunc", 0), ("cat clean >card", 0)]


@contextlib.contextmanager
def written_twice():
    """A running card, with the files of REPLACEMENTS beside it."""
    shell("cp -p card clean; cp other killed")
    write_and_kill("killed", 7, 8)
    with Daemon("--card", "card") as daemon:
        card = daemon.connect()
        assert write(card, 1) == "9000"
        shell("cp card earlier")
        assert write(card, 2) == "9000"
        yield daemon, card


@pytest.mark.parametrize("running", [True, False], ids=["running", "killed"])
@pytest.mark.parametrize("replace, value", REPLACEMENTS)
def test_a_write_never_reaches_the_file_that_took_its_place(replace, value, running):
    with written_twice() as (daemon, card):
        if not running:
            daemon.kill()
        shell(replace)
        placed = Path("card").read_bytes()
        if running:
            assert write(card, 2) == write(card, 3) == "6581"
            assert not daemon.ctl.request("snapshot", name="a")["ok"]
            assert "since the card was loaded" in daemon.messages()
    assert Path("card").read_bytes() == placed
    assert_holds("card", value)


@pytest.mark.parametrize("replace, value", REPLACEMENTS)
def test_insert_loads_the_file_that_took_its_place(replace, value):
    with written_twice() as (daemon, card):
        daemon.ctl("eject")
        shell(replace)
        daemon.ctl("insert", card="card")
        card = daemon.connect()
        assert [card.ask(command) for command in (*SELECT, "00B0032004")][-1] == f"{value:08X}9000"
        assert write(card, 3) == "9000"
        assert "in use" in tachosim("script", "--card", "card", input="reset", status=1).stderr
        daemon.kill()
    assert_holds("card", 3)


def test_an_overwritten_image_that_is_refused_stays_locked():
    with Daemon("--card", "card") as daemon:
        shell("cp card clean; truncate -s 5000 card")
        assert not daemon.ctl.request("insert", card="card")["ok"]
        shell("cp clean card")
        assert "in use" in tachosim("script", "--card", "card", input="reset", status=1).stderr
        assert write(daemon.connect(), 3) == "9000"
    assert_holds("card", 3)


@pytest.mark.parametrize("change, cause", [("rm card", "deleted"), ("cp other card", "overwritten"),
                                           (": >card", "overwritten")])
@pytest.mark.parametrize("writes", [0, 2])
def test_a_card_without_its_image_answers_6581(change, cause, writes):
    with Daemon("--card", "card") as daemon:
        card = daemon.connect()
        for value in range(writes):
            assert write(card, value + 1) == "9000"
        shell(change)
        assert write(card, 3) == card.ask("002000000831323334FFFFFFFF") == "6581"
        assert cause in daemon.messages()


def test_a_change_by_another_sqlite_program_is_not_written_over():
    with Daemon("--card", "card") as daemon:
        card = daemon.connect()
        assert write(card, 1) == "9000"
        with contextlib.closing(sqlite3.connect("card")) as database:
            database.execute("CREATE TABLE notes (text)")
        assert write(card, 2) == "6581"
    assert_holds("card", 1)


@pytest.mark.parametrize("running", [True, False], ids=["running", "killed"])
@pytest.mark.parametrize("move", ["mv card moved", "mv card moved; cp other card", "ln card moved", "ln -s card moved",
                                  "ln card moved; rm card", "chmod 640 card; touch card; mv card moved"])
def test_writes_follow_the_image_to_its_new_name(move, running):
    with Daemon("--card", "card") as daemon:
        card = daemon.connect()
        assert write(card, 1) == "9000"
        if running:
            shell(move)
            assert "in use" in script("reset", "--card", "moved", status=1).stderr
        assert write(card, 2) == "9000"
        daemon.kill()
    if not running:
        shell(move)
    assert_holds("moved", 2)
    if "other" in move:
        assert Path("card").read_bytes() == Path("other").read_bytes()


def test_a_copy_of_the_file_alone_has_every_write():
    with Daemon("--card", "card") as daemon:
        assert write(daemon.connect(), 1) == "9000"
        shell("cp card running")
        daemon.kill()
    assert_holds("running", 1)
    assert sorted(os.listdir()) == ["card", "other", "running"]


def test_a_program_that_knows_only_sqlite_sees_every_write_after_a_kill():
    write_and_kill("card", 1, 2, 0x0A0B0C0D)
    with contextlib.closing(sqlite3.connect("card")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        pieces = database.execute("SELECT data FROM part WHERE name = 'g1/0509' ORDER BY position").fetchall()
    assert b"".join(piece for piece, in pieces)[800:1000] == bytes.fromhex("0A0B0C0D") * 50


def test_a_reader_beside_a_busy_owner_sees_whole_writes():
    with Daemon("--card", "card") as daemon:
        card, done, answers = daemon.connect(), threading.Event(), []

        def keep_writing():
            while not done.is_set():
                answers.append(write(card, len(answers) + 1))

        writer = threading.Thread(target=keep_writing)
        writer.start()
        try:
            for _ in range(10):
                with Daemon("--card", "card", "--ephemeral") as reader:
                    copy = reader.connect()
                    held = [copy.ask(command) for command in (*SELECT, "00B00320C8")][-1]
                    assert held == held[:8] * 50 + "9000"
        finally:
            done.set()
            writer.join()
        assert set(answers) == {"9000"}


def with_mounts(commands):
    """The words that run a program after these commands, in a mount namespace of its own."""
    user = [] if os.geteuid() == 0 else ["--map-root-user"]
    return ["unshare", "--mount", *user, "sh", "-ec", commands + '; exec "$@"', "sh"]


CONTAINER = "mkdir -p box; mount -t tmpfs tmpfs box; touch box/card; mount --bind card box/card"


def test_an_image_mounted_as_a_single_file_keeps_its_writes():
    program = Path("daemon").absolute()
    program.write_text("#!/bin/sh\nexec " + " ".join(f"'{word}'" for word in with_mounts(CONTAINER))
                       + f" '{TACHOSIM}d' \"$@\"\n")
    program.chmod(0o700)
    with Daemon("--card", "box/card", program=program) as daemon:
        assert write(daemon.connect(), 1) == "9000"
        assert "in use" in script("reset", "--card", "card", status=1).stderr
        daemon.kill()
    assert_holds("card", 1)
    refusal = execute(*with_mounts(CONTAINER), TACHOSIM, "new", "driver", "-o", "box/card", "--force", status=1)
    assert "mount its folder" in refusal.stderr
    assert_holds("card", 1)


def unpack_killed_image():
    """The first release wrote 1 and then 2, and was killed: `card`, `card-wal` and `card-shm`."""
    with tarfile.open(ROOT / "tests/data/killed-with-log.tar.gz") as archive:
        for member in archive:
            Path(member.name).write_bytes(archive.extractfile(member).read())


@pytest.mark.parametrize("move, path", [("true", "card"), ("rm card-shm", "card"), ("ln -s card link", "link"),
                                        ("mkdir to; cp card-wal card to", "to/card"),
                                        ("mv card moved; mv card-wal moved-wal", "moved")])
def test_the_log_of_the_first_release_is_folded_in(move, path):
    unpack_killed_image()
    shell(move)
    assert_holds(path, 2)
    assert not Path(os.path.realpath(path) + "-wal").exists()
    write_and_kill(path, 3)
    assert_holds(path, 3)


@pytest.mark.parametrize("replace", ["cp", "cp -p", "mv"])
def test_the_log_of_the_first_release_stays_out_of_another_card(replace):
    unpack_killed_image()
    before = Path("other").read_bytes()
    shell(f"{replace} other card")
    assert_holds("card", 0)
    assert Path("card").read_bytes() == before


def test_an_image_that_was_parted_from_its_log_gets_a_warning():
    unpack_killed_image()
    shell("mv card moved")
    assert "may lack its last writes" in tachosim("show", "moved").stderr


@pytest.fixture
def nfs():
    return {**os.environ, **preloading("nfs.so", ROOT / "tests/support/nfs_mock.c")}


def test_an_image_works_on_a_mock_of_nfs(nfs, monkeypatch):
    for name in "LD_PRELOAD", "ASAN_OPTIONS":
        monkeypatch.setenv(name, nfs[name])
    with Daemon("--card", "card") as daemon:
        card = daemon.connect()
        tachosim("show", "card")
        assert write(card, 1) == "9000"
        assert "in use" in script("reset", "--card", "card", status=1).stderr
        assert "in use" in tachosim("new", "driver", "-o", "card", "--force", status=1).stderr
        daemon.kill()
    assert_holds("card", 1)
    tachosim("new", "driver", "-o", "card", "--force")
    read_only = with_mounts("mount --bind card card; mount -o remount,bind,ro card")
    assert "read-only" in execute(*read_only, TACHOSIM, "script", "--card", "card", input="reset").stderr


def test_a_file_system_without_locks_is_named(nfs):
    nfs["NFS_MOCK_NO_LOCKS"] = "1"
    assert "NFS without a lock service" in script("reset", "--card", "card", env=nfs, status=1).stderr
    script("reset", "--card", "card", "--ephemeral", env=nfs)


def test_the_next_run_removes_the_draft_of_a_killed_one_and_no_other(nfs):
    words = ["download", "--card", "driver-g1", "-o", "ddd"]
    with subprocess.Popen([TACHOSIM, *words, "--fault", "on=sign delay=1h", "--trace", "trace"], env=nfs) as slow:
        try:
            wait_until(lambda: Path("trace").exists() and "hash-file" in Path("trace").read_text())
            [draft] = Path().glob("ddd.*.part")
            tachosim(*words, env=nfs)
        finally:
            slow.kill()
    assert draft.exists()
    tachosim(*words, env=nfs)
    assert not list(Path().glob("*.part"))
    tachosim("verify", "ddd")


def test_a_fleet_that_cannot_be_replaced_whole_stays_whole():
    words = ["fleet", "-o", "fleet", "--drivers", 1, "--set", "history.days=1"]
    tachosim(*words, "--seed", 1)
    before = {path: path.read_bytes() for path in Path("fleet").rglob("*") if path.is_file()}
    for name in os.listdir("fleet"):
        busy = with_mounts(f"mount --bind fleet/{name} fleet/{name}")
        assert "cannot write into fleet" in execute(*busy, TACHOSIM, *words, "--seed", 2, "--force", status=1).stderr
        assert {path: path.read_bytes() for path in Path("fleet").rglob("*") if path.is_file()} == before
