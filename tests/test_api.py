"""The Python API, and the page that describes it."""

import doctest
import json
import subprocess
import sys
from pathlib import Path

import msgspec
import pytest

import streamproc


def command(*arguments):
    return subprocess.check_output([sys.executable, "-m", "streamproc", *map(str, arguments)])


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    path = tmp_path_factory.mktemp("night") / "night.jsonl"
    path.write_bytes(command("simulate", "--objects", 12, "--truth", path.with_name("truth.jsonl")))
    return path


def test_it_gives_what_the_command_prints(night):
    printed = [json.loads(line) for line in command("solve", night).splitlines()]
    records = [json.loads(line) for line in night.read_text().splitlines()]
    assert len(printed) == 12
    assert msgspec.to_builtins(streamproc.solve(night).candidates) == printed
    assert msgspec.to_builtins(streamproc.solve(records[:50], records[40:]).candidates) == printed


def test_a_simulated_night_is_seeded_and_solves_to_its_truth(night):
    assert command("simulate", "--objects", 12) == night.read_bytes()
    truths = map(json.loads, night.with_name("truth.jsonl").read_text().splitlines())
    found = {candidate.object: candidate for candidate in streamproc.solve(night).candidates}
    for truth in truths:
        assert found[truth["object"]].epoch == truth["epoch"]
        assert found[truth["object"]].position_km == pytest.approx(truth["position_km"], abs=150)


def test_everything_is_accounted_for(night):
    first = json.loads(night.read_text().splitlines()[0])
    solution = streamproc.solve([first, first, first | {"dec_deg": 95}])
    assert not solution.candidates and solution.skipped == {"repeated": 1}
    assert [each.reason for each in solution.unsolved] == ["too_few_detections"]
    assert [(each.source, "dec_deg" in each.message) for each in solution.rejects] == [
        ("item 2", True)
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"center": "mars"}, "earth or sun"),
        ({"method": "geocentric"}, "choose from"),
        ({"fast_gap_s": -1}, "positive"),
        ({"sites": "absent.toml"}, "absent.toml"),
    ],
)
def test_an_unusable_option_is_refused(options, cause):
    with pytest.raises(streamproc.InputError, match=cause):
        streamproc.solve([], **options)


def test_the_documented_example_runs():
    page = Path(__file__).parents[1] / "docs/python.md"
    failed, tried = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert tried and not failed
