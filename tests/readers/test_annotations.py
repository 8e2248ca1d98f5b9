"""Stand-ins with the attributes of MNE's and crowsetta's classes."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from spiking_seq.errors import InputError
from spiking_seq.readers import read_events
from spiking_seq.readers.formats.objects import read_object
from spiking_seq.readers.read_options import ReadOptions
from spiking_seq.sequence import Event

TWO = (Event("a", 1, 0.5), Event("007", 2, 0.25))
LABELS = np.array(["a", "007"])
UNSET = np.array([None, None])


def mne(duration=(0.5, 0.25)):
    return SimpleNamespace(
        onset=np.array([1.0, 2]), duration=np.array(duration), description=LABELS, orig_time=None
    )


def sequence(**changes):
    times = {"onsets_s": np.array([1.0, 2]), "offsets_s": np.array([1.5, 2.25])}
    unset = {"onset_samples": UNSET, "offset_samples": UNSET}
    return SimpleNamespace(**{"labels": LABELS} | times | unset | changes)


def annotation(audio=None, **content):
    content = content or {"seq": sequence()}
    return SimpleNamespace(annot_path=Path("all.csv"), notated_path=audio, **content)


BOXES = [SimpleNamespace(label=e.label, onset=e.onset, offset=e.onset + e.duration) for e in TWO]
SAMPLES = {"onset_samples": [100, 200], "offset_samples": [150, 225]}


@pytest.mark.parametrize(
    "source",
    [mne(), sequence(), annotation(), annotation(bboxes=BOXES), annotation(seq=[sequence()])],
)
def test_every_kind_of_annotation_gives_the_same_events(source):
    assert read_events(source) == read_events([source]) == TWO


def test_mne_durations_may_be_zero_or_unknown():
    assert [event.duration for event in read_events(mne((0, np.nan)))] == [0, None]


@pytest.mark.parametrize(
    ("source", "message", "options"),
    [
        (
            sequence(onsets_s=UNSET, offsets_s=UNSET, **SAMPLES),
            "--sample-rate",
            {"sample_rate": 100},
        ),
        (sequence(onsets_s=None, offsets_s=None, **SAMPLES), "--sample-rate", {"sample_rate": 100}),
        (annotation(seq=[sequence(labels=["x", "y"]), sequence()]), "--tier", {"tier": 2}),
    ],
)
def test_following_the_advice_reads_rightly(source, message, options):
    with pytest.raises(InputError, match=message):
        read_events(source)
    assert read_events(source, **options) == TWO


@pytest.mark.parametrize(
    ("sources", "names"),
    [
        ([annotation(Path("x/1.wav")), annotation(Path("x/2.wav"))], ["1.wav", "2.wav"]),
        ([annotation("x/1.wav"), annotation("y/1.wav")], ["x/1.wav", "y/1.wav"]),
        ([annotation(), annotation()], ["1", "2"]),
        ([mne(), sequence(labels=[]), mne()], ["1", "3"]),
    ],
)
def test_each_annotation_of_a_list_is_a_recording_of_its_own(sources, names):
    events = read_object(sources, ReadOptions())
    assert events == TWO * 2
    assert [event.recording for event in events] == [name for name in names for _ in TWO]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (sequence(labels=[]), {}, "no events"),
        (sequence(labels=["a"]), {}, "incomplete"),
        (mne((1, -1)), {}, "before its onset"),
        (mne(), {"sample_rate": 100}, "--sample-rate does not apply"),
        (mne(), {"duration_unit": "ms"}, "--duration-unit does not apply"),
        (sequence(), {"sample_rate": 100}, "Leave out --sample-rate"),
        (sequence(), {"tier": 1}, "--tier does not apply"),
        ([("A", 1)], {"tier": 1}, "--tier does not apply"),
        (TWO, {"sample_rate": 100}, "--sample-rate does not apply"),
    ],
)
def test_refusals_name_the_cause(source, options, message):
    with pytest.raises(InputError, match=message):
        read_events(source, **options)


@pytest.mark.parametrize(
    ("method", "advice"), [("to_annot", r"\.to_annot\(\)"), ("set_annotations", r"\.annotations")]
)
def test_an_object_that_holds_annotations_is_told_how_to_give_them(method, advice):
    with pytest.raises(InputError, match=advice):
        read_events(type("Holder", (), {method: None})())


def test_a_fif_file_is_named(read):
    with pytest.raises(InputError, match="FIF format"):
        read(bytes.fromhex("00000064 0000001f 00000014 00000000 00010004 d8ff"))


def test_mne_onsets_in_milliseconds_are_not_read_as_seconds():
    frame = {"onset": [1000, 2000], "duration": [0.5, 0.25], "description": ["a", "007"]}
    with pytest.raises(InputError, match="--time-unit ms --duration-unit s"):
        read_events(frame)
    assert read_events(frame, time_unit="ms", duration_unit="s") == TWO
    assert read_events(frame, time_unit="s")[1].onset == 2000
    assert read_events(frame | {"onset": [1, 2]}) == TWO
    assert read_events(frame | {"duration": [1000, 30]})[1].onset == 2000


def crowsetta_table(second):
    return (
        "label,onset_s,offset_s,notated_path,annot_path,sequence,annotation\n"
        f"x,0.0,0.5,1.wav,all.csv,0,0\na,1.0,1.5,{second}\n007,2.0,2.25,{second}\n"
    )


@pytest.mark.parametrize(
    ("second", "option"),
    [
        ("1.wav,all.csv,1,0", "tier"),
        ("1.wav,all.csv,0,1", "recording"),
        ("2.wav,all.csv,1,1", "recording"),
    ],
)
def test_the_sequences_in_a_crowsetta_table_are_kept_apart(saved, second, option):
    path = saved(crowsetta_table(second))
    with pytest.raises(InputError, match=f"--{option}"):
        read_events(path)
    assert read_events(path, **{option: "2"}) == TWO
