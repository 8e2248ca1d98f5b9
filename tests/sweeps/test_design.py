"""What a sweep is made of, and what is refused before any simulation."""

import json

import numpy as np
import pandas as pd
import pytest

import spiking_seq as ss
from spiking_seq.cli import main
from spiking_seq.protocols.options import ReplayOptions, TrainingOptions
from spiking_seq.sweeps.design import design_sweep
from spiking_seq.sweeps.task import failure

PAIRS = [("A", 0.2), ("B", 0.3)]


def design(sequences="A:0.2,B:0.3", grid=None, seeds=1, replays=1, **training):
    taught, replayed = TrainingOptions(**training, backend="tuned"), ReplayOptions(replays=replays)
    return design_sweep(sequences, taught, replayed, grid=grid, seeds=seeds)


def test_runs_go_by_grid_point_then_sequence_then_seed():
    grid = {"TAU_M": "9ms, 0.011 s", "trials": np.array([2, 1])}
    made = design(["A:0.2", "B:0.3"], grid=grid, seeds=[7, 2])
    tasks = [json.loads(json.dumps(made.task(index))) for index in range(len(made))]
    assert [
        (
            t["parameters"]["tau_m"],
            t["training"]["trials"],
            t["sequences"][0]["events"][0][0],
            t["seed"],
        )
        for t in tasks
    ] == [
        (tau, trials, label, seed)
        for tau in ("9 ms", "11 ms")
        for trials in (2, 1)
        for label in "AB"
        for seed in (7, 2)
    ]


@pytest.mark.parametrize(
    ("given", "names"),
    [
        (PAIRS, ["A:0.2,B:0.3"]),
        (iter(PAIRS), ["A:0.2,B:0.3"]),
        (dict(PAIRS), ["A:0.2,B:0.3"]),
        ([("A", "200ms"), ("B", "0.3")], ["A:0.2,B:0.3"]),
        (pd.DataFrame(PAIRS, columns=["label", "duration"]), ["A:0.2,B:0.3"]),
        ([PAIRS, PAIRS[::-1]], ["A:0.2,B:0.3", "B:0.3,A:0.2"]),
        (("A:200ms", ss.read_sequence("B:1")), ["A:200ms", "B:1"]),
    ],
)
def test_one_sequence_is_told_from_several(given, names):
    assert [condition.sequence for condition in design(given).conditions] == names


def test_files_are_named_without_their_folders(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "events.csv").write_text(f"label,duration\n{name},0.2\n")
    made = design(sorted(tmp_path.glob("*/events.csv")))
    assert [one.sequence for one in made.conditions] == ["events.csv #0", "events.csv #1"]
    assert tmp_path.name not in json.dumps([made.settings, made.task(0), made.task(1)])


def test_a_swept_shortest_decides_which_gaps_are_rests():
    events = pd.DataFrame({"label": ["A", "B"], "onset": [0, 0.65], "duration": [0.5, 0.5]})
    made = design(events, grid={"shortest": ["100ms", "200ms"]})
    assert [len(condition.plans[0].events) for condition in made.conditions] == [3, 2]


def test_errors_are_stored_without_folders(monkeypatch, tmp_path):
    monkeypatch.setenv("SPIKING_SEQ_CACHE", str(tmp_path / "my builds"))
    message = f"The cache {tmp_path / 'my builds'} is full\n(in '/home/me/x/all.cpp', 1/2/3)"
    assert failure(message)["error"] == "The cache is full (in 'all.cpp', 1/2/3)"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--grid nosie=3mV", "Did you mean 'noise'"),
        ("--grid trails=1,2", "Did you mean 'trials'"),
        ("--grid noise=3,4mV", "needs its unit"),
        ("--grid noise=3mV,4ms", "needs its unit"),
        ("--grid noise=3mV,,4mV", "finite number"),
        ("--grid noise", "KEY=VALUE"),
        ("--grid noise=3mV,0.003V", "given 2 times"),
        ("--grid noise=3mV --grid NOISE=4mV", "twice"),
        ("--grid noise=3mV --set Noise=4mV", "both in the grid"),
        ("--grid trials=1,2 --trials 3", "both in the grid"),
        ("--grid trials=1.5", "whole number"),
        ("--grid seed=1,2", "cannot be in the grid"),
        ("--grid tempo=1,2 --tempo 2", "both in the grid"),
        ("--grid tempo=1,9", "At tempo=9"),
        ("--grid cue=A,B", "cue_labels"),
        ("--grid cue_labels=A,Z", "No event matches"),
        ("--grid silence=B", "EVENT FRACTION START STOP"),
        ("--grid context=assigned,both", "assigned or learned"),
        ("C:0.2 --cue C", "--together"),
        ("--grid U=0.1,2", "At U=2"),
        ("--grid shortest=100ms,1s", "--stretch"),
        ("--grid f=0,0.1,0.2 --seeds 50000", "150,000 runs"),
        ("--seeds 9999999999999", "more than 100,000 seeds"),
        ("--seeds 50000 --replays 100", "10,000,000 rows"),
        ("--seeds 0", "no seeds"),
        ("--seeds 5-1", "rising"),
        ("--seeds 1-3,2", "seed 2 is given 2 times"),
        ("--seeds 1-3 --seed 2", "leave out --seed"),
        ("--seeds 2 --seed -1", "seed must be"),
        ("--replays 0", "replays must be"),
        ("--workers 0", "workers must be"),
        ("--backend tunde", "Did you mean 'tuned'"),
        ("--scheduler=", "address with a port"),
        ("--scheduler 127.0.0.1", "address with a port"),
        ("missing.csv", "missing.csv"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(flags, message, tmp_path, capsys):
    assert main(["sweep", "A:0.2,B:0.3", *flags.split(), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "options",
    [{"grid": ["noise"]}, {"grid": {"noise": []}}, {"seeds": 2.5}, {"seeds": True}, {"out": ""}],
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(ss.InputError):
        ss.sweep("A:0.2", **options)
