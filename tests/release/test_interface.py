"""A program written against a release keeps working: the interface may only grow."""

import json
from itertools import takewhile
from pathlib import Path

import pytest

from tests.release import interface

RELEASES = {
    path.parent.name: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).parent.glob("*/interface.json"))
}
LINES = dict.fromkeys(line for release in RELEASES.values() for line in release["outputs"])


def lost(recorded, present):
    """The recorded words that are gone, under their headings."""
    gone = {key: set(words) - set(present.get(key, ())) for key, words in recorded.items()}
    return {key: words for key, words in gone.items() if words}


def positional(words):
    return list(takewhile(lambda word: word != "*", words))


@pytest.mark.parametrize("part", ["names", "bases", "attributes"])
def test_public_names_remain(part):
    present = getattr(interface, part)()
    for release in RELEASES.values():
        assert lost(release[part], present) == {}


@pytest.mark.parametrize("release", RELEASES)
def test_every_call_still_fits(release):
    present = interface.signatures()
    for name, old in RELEASES[release]["signatures"].items():
        # The private fields of a result are not for a program to fill in.
        old, new = ([word for word in words if word[0] != "_"] for words in (old, present[name]))
        # An argument that had to be given may gain a default.
        new = [bare if (bare := word.split("=")[0]) in old else word for word in new]
        assert set(old) - {"*"} <= set(new), name
        assert positional(new)[: len(positional(old))] == positional(old), name
        assert [word for word in new if word not in [*old, "*"] and "=" not in word] == [], name


@pytest.mark.parametrize("release", RELEASES)
def test_flags_and_their_defaults_remain(release):
    present = {command: interface.flags(command) for command in RELEASES[release]["flags"]}
    assert lost(RELEASES[release]["flags"], present) == {}


@pytest.mark.parametrize(
    "line",
    [
        pytest.param(
            line,
            marks=[pytest.mark.long]
            if line.startswith(("perturbation", "transfer.nucleation"))
            else [],
        )
        for line in LINES
    ],
)
def test_keys_columns_and_arrays_remain(line, tmp_path):
    present = interface.outputs(line, tmp_path)
    for release in RELEASES.values():
        assert lost(release["outputs"].get(line, {}), present) == {}
