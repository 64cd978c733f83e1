"""tachosim show."""
import random
import re
from html.parser import HTMLParser
from pathlib import Path

import pytest
import yaml
from support import CARDS, NOW, Daemon, blocks, tachosim, tachosim_json, write_blocks

HOSTILE = "<script>\"'&\x1b[2J\x9b: #x"


class Page(HTMLParser):
    def __init__(self, card, *words):
        super().__init__()
        self.tags, self.text = [], ""
        tachosim("show", card, "--html", "page.html", *words)
        self.feed(Path("page.html").read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_a_day_is_a_bar():
    shown = tachosim(
        "show", "driver-g1", "--now", NOW, "--set", "history.days=0", "--set",
        "activities.2026-06-01=06:00 work, 06:30 drive, 11:00 available, 12:00 rest, 23:00 rest withdrawn").stdout
    assert re.search(r"\n  Mon 2026-06-01 \.{12}=#{9}--\.{22}\?\?  4:30 +\d{3}\n", shown)


@pytest.mark.parametrize("card", ["driver-wrapped", "workshop-g2v1", "control-g1", "driver-extended-length"])
def test_yaml_makes_the_same_card_on_another_day(card):
    tachosim("new", card, "-o", "first", "--now", NOW, "--set", "pin=87654321")
    text = tachosim("show", "first", "--yaml").stdout
    Path("first.yaml").write_text(text)
    assert tachosim("new", "first.yaml", "-o", "second", "--now", "2027-03-01").stderr == ""
    assert tachosim("show", "second", "--yaml").stdout == text
    for name in "first", "second":
        tachosim("download", "--card", name, "-o", f"{name}.ddd", "--seed", 1, "--now", NOW)
    assert blocks("first.ddd") == blocks("second.ddd")


def test_another_parser_reads_the_yaml_as_the_json():
    words = ["driver", "--seed", 1, "--now", NOW, "--set", "holder.language=no", "--set", "card.nation=N"]
    files = yaml.safe_load(tachosim("show", *words, "--yaml").stdout)["files"]
    for label, file in tachosim_json("show", *words)["files"].items():
        assert not isinstance(file["content"], dict) or files[label] == {"size": file["size"], **file["content"]}


def test_it_sees_what_a_daemon_has_just_written():
    tachosim("new", "driver", "-o", "card")
    with Daemon("--card", "card") as daemon:
        card = daemon.connect()
        assert [card.ask(one) for one in ("00A4040C06FF534D524454", "00D68700046A1E47A5")] == ["9000"] * 2
        daemon.ctl("damage", kind="data", target="g1/Places")
        assert tachosim_json("show", "card")["files"]["g2/Card_Download"]["content"] == {
            "lastCardDownload": "2026-06-02T03:01:57Z"}
        assert "data g1/Places: corrupt" in tachosim("show", "card").stdout


@pytest.mark.parametrize("card", CARDS)
def test_the_page_stands_alone_and_has_its_parts(card):
    page = Page(card)
    assert not any(tag in ("script", "link", "img") or {"src", "href"} & set(found) for tag, found in page.tags)
    own = {"driver": ["Days", "Vehicles", "Events"], "workshop": ["Calibrations"], "control": ["Controls"],
           "company": ["Locks and downloads"]}[card.split("-")[0]]
    assert all(part in page.text for part in [*own, "Specimen", "Certificates", "DF Tachograph"])
    assert ("Route" in page.text) == (card[:2] in ("dr", "wo") and "g2" in card) and "not verified" not in page.text


def test_a_page_holds_no_key_and_replaces_no_card():
    key = tachosim("vu", "read", "g1/Sensor_Installation_Data", "--card", "workshop").stdout.strip()
    assert key not in Page("workshop").text + tachosim("show", "workshop", "--json").stdout
    tachosim("new", "driver", "-o", "card")
    tachosim("show", "card", "--html", "card", status=2)


def test_a_chain_of_other_keys_is_not_called_verified():
    tachosim("pki", "init", "keys")
    tachosim("download", "--card", "driver", "--pki", "keys", "-o", "card.ddd")
    assert Page("card.ddd").text.count("not verified") == 4
    assert "not verified" not in Page("card.ddd", "--pki", "keys").text


@pytest.mark.parametrize("name", [HOSTILE, HOSTILE.replace("\x1b", "").replace("\x9b", "")])
def test_text_from_a_card_stays_text(name):
    field = (b"\1" + name.encode("latin1")).ljust(36).hex()
    tachosim("new", "driver", "-o", "card", "--set", f"holder.surname={{hex: {field}}}")
    page = Page("card")
    assert ("invalid (01" if name == HOSTILE else name) in page.text and "script" not in dict(page.tags)
    for words in [], ["--json"], ["--yaml"]:
        assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f]", tachosim("show", "card", *words).stdout)
    Path("card.yaml").write_text(tachosim("show", "card", "--yaml").stdout)
    assert field.upper() in tachosim("vu", "read", "g2/Identification", "--card", "card.yaml").stdout.replace("\n", "")


@pytest.mark.parametrize("start, problem", [
    ("FFFF0000", "outside the buffer"), ("0000000C00000000", "impossible length"),
    ("00000001" + "0000000C0000000000000000" * 1148, "without meeting it")], ids=["pointer", "length", "loop"])
def test_nonsense_is_shown_as_such(start, problem):
    assert problem in tachosim("show", "driver-fresh", "--set",
                               f"files.Driver_Activity_Data={{hex: '{start}', offset: 0}}").stdout


@pytest.mark.parametrize("card", ["driver", "workshop", "control", "company"])
def test_noise_in_every_file_can_be_shown(card):
    tachosim("download", "--card", card, "-o", "card.ddd")
    noise = random.Random(1)
    write_blocks("noise.ddd", [(one, kind, value if one == 0x0501 else noise.randbytes(len(value) - (one == 0x0521)))
                               for one, kind, value in blocks("card.ddd")])
    assert tachosim_json("show", "noise.ddd")["type"] == card and "Certificates" in Page("noise.ddd").text
    tachosim("show", "noise.ddd", "--app", "g1")
    assert tachosim("import", "noise.ddd", "-o", "card", "--anonymise", status=None).returncode in (0, 2)
