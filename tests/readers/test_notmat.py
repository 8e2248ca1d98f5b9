import io
import struct

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from spiking_seq.errors import InputError
from spiking_seq.readers import read_events
from spiking_seq.readers.read_options import ReadOptions
from spiking_seq.readers.registry import read_file
from spiking_seq.wording import printable

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

SONG = [("i", 1, 0.06), ("a", 1.1, 0.08), ("-", 1.25, 0.05)]


def notmat(packed=True, **changes):
    variables = {
        "Fs": 32000,
        "min_int": 4,
        "labels": "ia-",
        "onsets": np.array([[1000.0], [1100], [1250]]),
        "offsets": np.array([[1060.0], [1180], [1300]]),
    } | changes
    file = io.BytesIO()
    savemat(file, {k: v for k, v in variables.items() if v is not None}, do_compression=packed)
    return file.getvalue()


def cells(*values):
    return np.array(values, dtype=object)


@pytest.mark.parametrize("packed", [True, False])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"onsets": np.array([1000, 1100, 1250], dtype="uint16")},
        {"labels": cells("i", "a", "-")},
        {"labels": np.array(["i ", "a ", "- "])},
        {"sound": np.zeros(2_000_000), "settings": {"a": cells(1, "b")}},
    ],
    ids=["plain", "row of integers", "cells", "matrix", "other variables"],
)
def test_every_way_of_saving_gives_the_same_events(read, packed, changes):
    assert read(notmat(packed, **changes)) == SONG


def test_one_syllable_and_other_labels(read):
    assert read(notmat(labels="0", onsets=5.0, offsets=55.0)) == [("0", 0.005, 0.05)]
    assert [e[0] for e in read(notmat(labels="é b"))] == ["é", "", "b"]
    assert [e[0] for e in read(notmat(labels=[1.0, 2.0, 10.0]))] == ["1", "2", "10"]


@pytest.mark.parametrize(("order", "mark"), [("<", b"\0\1IM"), (">", b"\1\0MI")])
def test_characters_of_16_bits_in_either_byte_order(read, order, mark):
    def element(kind, body):
        return struct.pack(f"{order}II", kind, len(body)) + body + bytes(-len(body) % 8)

    def variable(name, array_class, kind, code, value):
        head = element(6, struct.pack(f"{order}II", array_class, 0))
        head += element(5, struct.pack(f"{order}ii", 1, 1)) + element(1, name)
        return element(14, head + element(kind, struct.pack(order + code, value)))

    content = b"MATLAB 5.0 MAT-file".ljust(124) + mark + variable(b"labels", 4, 4, "H", ord("ə"))
    content += variable(b"onsets", 6, 9, "d", 500) + variable(b"offsets", 6, 9, "d", 750)
    assert read(content, format="notmat") == [("ə", 0.5, 0.25)]


def test_a_doubtful_unit_is_asked_for(read, saved):
    in_seconds = notmat(onsets=[1, 1.1, 1.25], offsets=[1.06, 1.18, 1.3])
    for content, unit in ((in_seconds, "s"), (notmat(min_int=None), "ms")):
        with pytest.raises(InputError, match=f"--time-unit {unit}"):
            read(content)
        assert read(content, time_unit=unit) == SONG
    how = read_file(saved(notmat(min_int=None), "bout.cbin.not.mat"), ReadOptions()).how
    assert how == "an evsonganaly file: onsets, offsets and labels, in milliseconds"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", {}, "version 7.3.*'-v7'"),
        (notmat()[:-5], {}, "is damaged"),
        (notmat()[:60], {}, "is damaged"),
        (notmat(False).replace(b"\x09\0\0\0\x18", b"\x63\0\0\0\x18"), {}, "no valid data"),
        (notmat(offsets=None), {}, "no 'offsets'; it has 'Fs'"),
        (notmat(labels="ia"), {}, "3 onsets, 3 offsets and 2 labels"),
        (notmat(labels="", onsets=[], offsets=[]), {}, "no syllables"),
        (notmat(onsets=np.ones((3, 2))), {}, "single row or column"),
        (notmat(onsets="abc"), {}, "single row or column of numbers"),
        (notmat(labels={"a": 1}), {}, "neither plain numbers nor characters"),
        (notmat(onsets=[1000, np.nan, 1250]), {}, r"'a' \(row 2\) is nan"),
        (notmat(onsets=[1000, 1200, 1250]), {}, "before its onset"),
        (notmat(onsets=np.zeros(100_001)), {}, "limit is 100,000"),
        (notmat(onsets=np.zeros(2_000_000)), {}, "limit is 100,000"),
        (notmat(), {"sample_rate": 32000}, "--sample-rate does not apply"),
        (notmat(), {"tier": 1}, "--tier does not apply"),
        (notmat(), {"format": "table"}, "is a MATLAB file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@seeded
@given(st.text("abi0-é", min_size=1, max_size=9), st.integers(2, 500), st.booleans())
def test_a_saved_file_reads_back(read, labels, length, packed):
    onsets = 600.0 * np.arange(len(labels))
    content = notmat(packed, labels=labels, onsets=onsets, offsets=onsets + length)
    assert read(content) == [(c, 600 * n / 1000, length / 1000) for n, c in enumerate(labels)]


@seeded
@given(
    st.sampled_from([notmat(), notmat(False), notmat(False, labels=cells("i", "a", "-"))]),
    st.dictionaries(st.integers(124, 700), st.integers(0, 255), max_size=4),
)
def test_a_damaged_file_gives_events_or_our_error(read, content, damage):
    try:
        events = read(bytes(damage.get(at, byte) for at, byte in enumerate(content)))
    except InputError as error:
        assert str(error) == printable(str(error))
    else:
        assert len(events) == 3 and all(duration >= 0 for _, _, duration in events)


def test_version_4_is_named(saved):
    header = bytes.fromhex("00000000 01000000 01000000 00000000 07000000")
    with pytest.raises(InputError, match=r"version 4.*-v7"):
        read_events(saved(header + b"onsets" + bytes(9), "old.not.mat"))
