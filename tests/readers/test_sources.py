import argparse
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest

from spiking_seq.cli.options import add_sequence_options, chosen_options
from spiking_seq.errors import InputError
from spiking_seq.readers import read_events, read_sequence
from spiking_seq.sequence import Event, PlannedEvent
from spiking_seq.wording import printable

TWO = (Event("A", 0.0, 0.5), Event("B", 0.5, 1.25))
FOUR = "A:1,B:2,A:3,C:4"


@pytest.mark.parametrize(
    "source",
    [
        "A:0.5,B:1.25",
        " A : 500 ms , B:1.25S, ",
        "A:0,5;B:1,25",
        "A：0.5，B：1.25",
        [("A", 0.5), ["B", "1250ms"]],
        [("A", np.float32(0.5)), ("B", np.timedelta64(1250, "ms"))],
        {"A": 0.5, "B": 1.25},
        {"label": ["A", "B"], "duration_ms": np.array([500, 1250])},
        [{"label": "A", "duration": 0.5}, {"label": "B", "duration": 1.25}],
        pd.Series({"A": 0.5, "B": 1.25}),
        pd.DataFrame({"Label": ["B", "A"], "start": [0.5, 0], "end": [1.75, 0.5]}),
        pd.DataFrame({"duration": pd.to_timedelta([500, 1250], unit="ms")}, index=["A", "B"]),
        TWO,
        [PlannedEvent("A", 0.5), PlannedEvent("B", 1.25)],
    ],
)
def test_every_kind_of_source_gives_the_same_events(source):
    assert read_events(source) == TWO


def test_a_number_from_python_is_never_ambiguous():
    assert read_events([("A", 1.125)], time_unit="ms")[0].duration == 0.001125


def test_nan_in_a_frame_with_onsets_is_a_missing_duration():
    frame = pd.DataFrame({"onset": [0, 1], "duration": [np.nan, 2], "trial_type": [7, 8]})
    assert read_events(frame) == (Event("7", 0, None), Event("8", 1, 2))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("", "empty"),
        ("A:0.5,B", "Item 2.*no duration"),
        (":0.5", "no label"),
        ("A:0,5,B:1", "semicolons"),
        ("A:0.5 B:1", "more than one duration"),
        ("A:0.5,B:0", "item 2.*zero"),
        ("A:nan", "finite"),
        ("A:-1", "negative"),
        ("A:3 beats", "not a time"),
        ("song", "does not exist"),
        ("my songs/song 1.csv", "does not exist"),
        (r"C:\data\song", "does not exist"),
        ("take 12:30.txt", "does not exist"),
        (".", "folder"),
        (None, "NoneType"),
        ({("A", 1)}, "set"),
        ([], "empty"),
        ([0.5, 1.0], "pair"),
        ([("A", 0, 1)], "pair"),
        ([("A", float("nan"))], "finite"),
        ([("A", True)], "not a time"),
        ([Event("A", 0, -1)], "negative"),
        ({"label": ["A"], "duration": [1, 2]}, "differ in length"),
        (itertools.repeat(("A", 1)), "limit"),
    ],
)
def test_bad_sources_are_refused_with_the_cause(source, message):
    with pytest.raises(InputError, match=message):
        read_events(source)


def test_a_mistyped_file_name_gets_the_nearest_one(saved):
    with pytest.raises(InputError, match=r"Did you mean 'song.csv'"):
        read_events(str(saved("", "song.csv").with_name("sogn.csv")))


def test_inline_labels_may_look_like_paths():
    assert [e.label for e in read_events("../a:1,b.csv:1,=1+1:1")] == ["../a", "b.csv", "=1+1"]


@pytest.mark.parametrize(
    ("options", "durations"),
    [
        ({"rows": "1,3-"}, [1, 3, 4]),
        ({"rows": range(2, 4)}, [2, 3]),
        ({"rows": 2}, [2]),
        ({"start": 1, "stop": 6}, [2, 3]),
        ({"keep_labels": "A"}, [1, 3]),
        ({"drop_labels": ["A", "C"]}, [2]),
    ],
)
def test_selections_are_applied_and_noted(options, durations):
    events = read_events(FOUR, **options)
    assert [event.duration for event in events] == durations
    assert events.notes[0].startswith(f"Selected {len(durations)} of 4")


@pytest.mark.parametrize(
    "options",
    [
        {"rows": "0-2"},
        {"rows": "3-9"},
        {"rows": "first"},
        {"start": 50},
        {"stop": float("nan")},
        {"keep_labels": ["Z"]},
        {"time_unit": "h"},
        {"format": "wav"},
        {"encoding": "klingon"},
        {"gaps": "skip"},
        {"stretch": 0},
    ],
)
def test_bad_options_are_refused_by_name(options):
    flag = "--" + next(iter(options)).replace("_", "-").removesuffix("s")
    with pytest.raises(InputError, match=flag):
        read_sequence(FOUR, **options)


def test_command_line_options_reach_the_reader_and_the_plan():
    parser = argparse.ArgumentParser()
    add_sequence_options(parser)
    line = "--time-unit ms --drop-label B --rows 1-3 --gaps hold --stretch 100"
    args = parser.parse_args(line.split())
    plan = read_sequence(FOUR, **chosen_options(args))
    assert plan.events == (PlannedEvent("A", 0.3), PlannedEvent("A", 0.3))


def test_events_keep_their_notes_between_processes():
    events = read_events(FOUR, rows="1")
    copy = pickle.loads(pickle.dumps(events))
    assert (copy, copy.notes) == (events, ("Selected 1 of 4 rows.",))


def test_printable_escapes_only_control_characters():
    assert printable("a\x1b[31m\n\u202e") == r"a\x1b[31m\n\u202e"
    assert printable("é鳥 \\ $x^$ 👩\u200d🔬") == "é鳥 \\ $x^$ 👩\u200d🔬"
    with pytest.raises(InputError, match=r"'\\x1b\[2J'"):
        read_sequence([("\x1b[2J", 0.001)])
