import struct
from itertools import accumulate

import mido
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from spiking_seq.errors import InputError
from spiking_seq.readers import read_events, read_sequence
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


def on(delay, pitch, channel=1, velocity=64):
    return bytes([delay, 0x8F + channel, pitch, velocity])


def off(delay, pitch, channel=1):
    return bytes([delay, 0x7F + channel, pitch, 0])


def note(pitch, ticks=100, channel=1):
    return on(0, pitch, channel) + off(ticks, pitch, channel)


def meta(delay, kind, data):
    return bytes([delay, 0xFF, kind, len(data)]) + data


def tempo(delay, seconds_a_beat):
    return meta(delay, 0x51, round(seconds_a_beat * 1e6).to_bytes(3, "big"))


def name(text):
    return meta(0, 0x03, text.encode())


def chunk(kind, data):
    return kind + struct.pack(">L", len(data)) + data


def midi(*tracks, format=1, division=100):
    """By default, 100 ticks are a beat of 0.5 s."""
    header = chunk(b"MThd", struct.pack(">hhh", format, len(tracks), division))
    return header + b"".join(chunk(b"MTrk", track + meta(0, 0x2F, b"")) for track in tracks)


END = meta(0, 0x2F, b"")
TUNE = note(60) + note(61, 50)
PLAYED = [("C4", 0, 0.5), ("C#4", 0.5, 0.25)]
DUET = midi(tempo(0, 1), name("Flûte") + TUNE, name("Bass") + note(36, channel=2))


@pytest.mark.parametrize(
    "content",
    [
        midi(TUNE),
        midi(TUNE, format=0),
        midi(TUNE, format=2),
        midi(on(0, 60) + on(100, 60, velocity=0) + bytes([0, 61, 64, 50, 61, 0])),
        midi(on(0, 60, velocity=200) + off(100, 60) + note(61, 50)),
        midi(on(0, 60) + meta(40, 0x59, b"\x10\xff") + off(60, 60) + note(61, 50)),
        midi(on(0, 60) + meta(40, 0x60, b"?") + off(60, 60) + note(61, 50)),
        midi(meta(0, 0x58, b"") + meta(0, 0x54, b"\xff" * 5) + TUNE),
        midi(off(0, 70) + TUNE),
        midi(on(0, 60) + on(100, 61), off(100, 60) + off(50, 61)),
        midi(tempo(0, 2) + TUNE, division=-25 * 256 + 8),
        midi(TUNE)[:14] + chunk(b"XFIH", b"abc") + midi(TUNE)[14:] + b"\0" * 20,
        midi(b"") + midi(TUNE)[14:],
        b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + midi(TUNE),
        b"RIFF\0\0\0\0RMIDLIST\4\0\0\0INFOdata\0\0\0\0" + midi(TUNE) + b"DISP\2\0\0\0hi",
    ],
    ids=[
        *("format 1", "format 0", "format 2", "velocity 0, running status", "byte over 127"),
        *("invalid key", "unknown meta", "other invalid metas", "stray end", "ends elsewhere"),
        *("frames", "foreign chunk", "uncounted track", "RIFF", "RIFF with other chunks"),
    ],
)
def test_files_with_the_same_notes_read_alike(read, content):
    assert read(content) == PLAYED


@pytest.mark.parametrize(
    "between",
    [b"\0\xf0\3\x7e\1\xf7", b"\0\xf7\2\xf3\1", meta(0, 1, b"text"), b"\0\xf8"],
    ids=["system exclusive", "escape", "meta", "clock"],
)
def test_running_status_outlasts_other_messages(read, between):
    track = on(0, 60) + bytes([100, 60, 0]) + between + bytes([0, 61, 64, 50, 61, 0])
    assert read(midi(track)) == PLAYED


@pytest.mark.parametrize("padding", [b"\0", b"\0" * 7, b"\xff", b"\r\n", b"\x1a" * 9])
def test_padding_changes_nothing(read, padding):
    header, first, second = midi(b"", b"")[:14], tempo(0, 0.5) + END, TUNE + END
    inside = chunk(b"MTrk", first + padding) + chunk(b"MTrk", second + padding)
    outside = chunk(b"MTrk", first) + padding + chunk(b"MTrk", second) + padding
    assert read(header + inside) == read(header + outside) == PLAYED


@pytest.mark.parametrize("error", [-4, -1, 1, 9, 10**6])
def test_a_wrong_length_that_loses_no_message_changes_nothing(read, error):
    tracks = (tempo(0, 0.5) + END, TUNE + END)
    body = b"".join(b"MTrk" + struct.pack(">L", len(track) + error) + track for track in tracks)
    assert read(midi(b"", b"")[:14] + body) == PLAYED


def test_what_follows_the_end_of_a_track_is_noted(saved):
    events = read_file(saved(midi(TUNE + END + note(70))), ReadOptions())
    assert len(events) == 2 and "after the end of track 1" in events.notes[0]
    assert events.how.startswith("a MIDI file of format 1")


@pytest.mark.parametrize("controller", [120, 123, 124, 125, 126, 127])
def test_all_notes_off_ends_the_notes_of_its_channel(read, controller):
    silence = bytes([100, 0xB0, controller, 0])
    track = on(0, 60) + on(0, 64, 2) + silence + on(100, 60) + off(100, 60) + off(0, 64, 2)
    assert read(midi(track)) == [("C4", 0, 0.5), ("E4", 0, 1.5), ("C4", 1, 0.5)]
    assert read(midi(on(0, 60) + on(100, 61) + off(50, 61), silence)) == PLAYED


def test_other_controllers_and_other_voices_end_no_note(read):
    assert read(midi(on(0, 60) + bytes([50, 0xB0, 121, 0]) + off(50, 60))) == PLAYED[:1]
    assert read(midi(TUNE, on(0, 40) + bytes([20, 0xB0, 123, 0])), track=1) == PLAYED


def test_the_tempo_map_covers_all_tracks_even_within_a_note(read):
    content = midi(tempo(50, 1), TUNE, tempo(100, 2))
    assert read(content) == read(content, track=2) == [("C4", 0, 0.75), ("C#4", 0.75, 1)]


def test_notes_pair_by_channel_and_pitch_oldest_first(read):
    channels = on(0, 60) + on(20, 60, 2) + off(20, 60, 2) + off(60, 60)
    assert read(midi(channels)) == [("C4", 0, 0.5), ("C4", 0.1, 0.1)]
    assert read(midi(on(0, 60) + note(60, 20) + off(80, 60))) == [("C4", 0, 0.1), ("C4", 0, 0.5)]
    repeated = on(0, 0) + on(100, 0) + off(0, 0) + off(50, 0)
    assert read(midi(repeated)) == [("C-1", 0, 0.5), ("C-1", 0.5, 0.25)]


@pytest.mark.parametrize(
    "fault",
    [off(0, 60) + on(0, 60), on(0, 60), on(0, 60, velocity=0) + on(0, 60)],
    ids=["off before on", "no off", "velocity 0"],
)
@pytest.mark.parametrize("ending", [b"", bytes([0, 0xB0, 123, 0])], ids=["", "all off"])
def test_one_faulty_note_shifts_no_other(read, fault, ending):
    sound = on(100, 60) + off(20, 60) + on(80, 60) + off(40, 60)
    events = read(midi(fault + sound + meta(60, 1, b"") + fault + sound + ending))
    assert [event for event in events if event[1] not in (0, 1.5)] == [
        ("C4", onset, duration) for onset, duration in ((0.5, 0.1), (1, 0.2), (2, 0.1), (2.5, 0.2))
    ]


def test_spare_offs_leave_overlapping_notes_alone(read):
    track = off(0, 60) + on(0, 60) + on(80, 60) + off(20, 60) + off(60, 60)
    assert read(midi(track)) == [("C4", 0, 0.5), ("C4", 0.4, 0.4)]


def test_the_melody_of_played_chords(read, saved):
    # The bass comes 30 ms late, 25 ms early, and between two notes. The melody falls, legato.
    track = on(0, 76) + on(6, 48) + off(89, 48) + on(0, 50) + on(5, 74) + off(15, 76)
    track += off(25, 50) + on(0, 52) + on(60, 72) + off(4, 74) + off(96, 72) + off(0, 52)
    content = midi(track, note(81, channel=10))
    assert read(content, melody=True) == [("E5", 0, 0.5), ("D5", 0.5, 0.5), ("C5", 1, 0.5)]
    plan = read_sequence(saved(content), melody=True)
    assert [(e.label, e.duration) for e in plan.events] == [("E5", 0.5), ("D5", 0.5), ("C5", 0.5)]
    with pytest.raises(InputError, match="--melody"):
        read_sequence(saved(content))
    assert any("--melody" in text for text in read_sequence(saved(content), overlap="cut").notes)


def test_the_melody_of_a_table_and_of_voices_in_unison(read):
    notes = "pitch,onset,duration\n60,0,1\n67,0,0.5\n67,0,0.5\nBb4,0.5,0.5\nA4,0.5,0.5\n"
    assert read(notes, melody=True) == [("67", 0, 0.5), ("Bb4", 0.5, 0.5)]
    with pytest.raises(InputError, match=r"--melody needs labels that are pitches.*'la'"):
        read("la:1", melody=True)


def test_a_note_without_an_end_lasts_until_the_next(saved):
    plan = read_sequence(saved(midi(on(0, 69) + on(80, 71) + off(100, 71))))
    assert [(e.label, e.duration) for e in plan.events] == [("A4", 0.4), ("B4", 0.5)]
    assert any("no end" in text and "'A4' (row 1)" in text for text in plan.notes)


def test_tracks_channels_and_rows_select(read):
    assert len(read(DUET)) == 3
    assert read(DUET, track="flûte") == read(DUET, track=2) == read(DUET, channel=1)
    assert read(DUET, track="3") == read(DUET, rows="2") == [("C2", 0, 1)]
    assert read(DUET, track=2, rows="2") == [("C#4", 1, 0.5)]


def test_voices_that_overlap_are_refused_with_the_choices(saved):
    with pytest.raises(InputError, match=r"--track with one of 2 'Flûte' \(2 notes\), 3 'Bass'"):
        read_sequence(saved(DUET))
    with pytest.raises(InputError, match=r"--channel with one of 1 .*10 \(1 note, percussion"):
        read_sequence(saved(midi(on(0, 60) + note(36, channel=10) + off(0, 60), format=0)))


def test_a_track_of_format_2_keeps_its_own_tempo(read):
    assert read(midi(tempo(0, 2) + note(40), TUNE, format=2), track=2) == PLAYED


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (midi(tempo(0, 1)), {}, "no notes"),
        (midi(TUNE)[:-6], {}, "ends too early"),
        (midi(TUNE, TUNE)[: len(midi(TUNE))], {}, "ends too early"),
        (midi(TUNE, division=0), {}, "time base"),
        (midi(tempo(0, 0) + TUNE), {}, "tempo of zero"),
        (midi(meta(0, 0x51, b"\1") + TUNE), {}, "tempo cannot be read"),
        (midi(TUNE + b"\xff" * 30_000), {}, "holds no messages"),
        (midi(TUNE) + bytes(2_000_000), {}, "limit is 2 MB"),
        (midi(TUNE, TUNE, format=2), {}, "format 2.*--track"),
        (midi(name("A") + TUNE, name("A") + TUNE), {"track": "A"}, "give a number"),
        (midi(bytes([0, 60, 64])), {}, "running status"),
        (midi(TUNE)[:18] + struct.pack(">L", 8) + TUNE + END, {}, "longer than it says"),
        (DUET, {"tier": 1}, "--tier does not apply"),
        (DUET, {"track": 1}, "Track 1 has no notes"),
        (DUET, {"track": "Bas"}, "Did you mean 'Bass'"),
        (DUET, {"channel": 3}, "channels with notes are 1"),
        (DUET, {"channel": 0}, "from 1 to 16"),
        (DUET, {"time_unit": "ms"}, "--stretch"),
        (DUET, {"format": "table"}, "is a MIDI file"),
        ("A:1", {"format": "midi"}, "neither MIDI"),
        ("A:1", {"track": 1}, "only for MIDI"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@seeded
@given(st.lists(st.tuples(st.integers(1, 127), st.floats(0.1, 2)), min_size=1, max_size=8))
def test_times_agree_with_midos_own_playback(saved, beats):
    tempos = b"".join(tempo(128 - ticks, seconds) for ticks, seconds in beats)
    path = saved(midi(tempos, b"".join(note(60, ticks) for ticks, _ in beats)))
    messages = list(mido.MidiFile(path))
    times = list(zip(accumulate(m.time for m in messages), messages, strict=True))
    events = read_events(path)
    assert [e.onset for e in events] == pytest.approx([t for t, m in times if m.type == "note_on"])
    assert sum(e.duration for e in events) == pytest.approx(
        max(t for t, m in times if m.type == "note_off")
    )


@seeded
@given(st.dictionaries(st.integers(4, len(DUET) - 1), st.integers(0, 255), max_size=3))
def test_a_damaged_file_gives_a_valid_plan_or_our_error(saved, damage):
    content = bytes(damage.get(at, byte) for at, byte in enumerate(DUET))
    try:
        plan = read_sequence(saved(content), overlap="cut")
    except InputError as error:
        assert str(error) == printable(str(error))
    else:
        assert plan.events and all(0.02 <= event.duration <= 120 for event in plan.events)
