"""The notes of a Standard MIDI File, as events.

Tempo changes hold for all tracks, except in format 2. The default is 120 bpm; SMPTE needs none.
A ``note_off`` or a velocity of 0 ends the oldest note of its channel and pitch. Controllers 120 and
123 to 127 end the channel's notes, in their own track if it uses that channel. A note whose off is
missing or early has no duration. Padding is ignored, and data bytes over 127 become 127.

``mido.MidiFile`` gives up on files that players accept: a RIFF wrapper, foreign chunks, padding,
a wrong length, an invalid key signature, and running status after a system message. It also loses
the delay before an unknown meta message. So we find the tracks, and ask mido for each message.
"""

import io
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from spiking_seq.errors import InputError, NoEvents
from spiking_seq.readers.read_options import COLUMNS, ReadOptions, check_count
from spiking_seq.readers.selection import clean_label, find_part, pitch_name, select_rows
from spiking_seq.sequence.events import Event, Events, named
from spiking_seq.wording import counted, listed, quoted

_DEFAULT_TEMPO = 500_000  # µs a beat, which is 120 bpm
_FRAME_RATES = {24: 24.0, 25: 25.0, 29: 30 / 1.001, 30: 30.0}
_PERCUSSION = 10
# All Sound Off, All Notes Off, and the four changes of mode that imply it.
_SILENCING = frozenset((120, 123, 124, 125, 126, 127))
MAX_MIDI_BYTES = 2_000_000  # room for 100,000 notes and their controllers

_END_OF_TRACK = b"\xff\x2f\0"
_META, _SYSTEM_EXCLUSIVE, _SET_TEMPO = 0xFF, (0xF0, 0xF7), b"\x51"
_LONGEST_DELAY = 2**35  # ticks; the standard allows 2**28


class MidiFile(NamedTuple):
    """A file's format and time base, and each track as mido's messages with their ticks."""

    format: int
    division: int
    tracks: list[list[tuple[int, Any]]]


@dataclass(eq=False)
class _Note:
    track: int
    channel: int  # from 1, as music programs count
    pitch: int
    start: int
    end: int | None = None


#: What happens to one pitch of one channel and track: ticks with a new note, "off" or "all off".
_Key = list[tuple[int, _Note | str]]


def read_midi(data: bytes, path: Path, options: ReadOptions) -> Events:
    """Return the notes of the selected track and channel, by onset."""
    unused = ("tier", "time_unit", "duration_unit", "sample_rate", "decimal", *COLUMNS)
    options.refuse("a MIDI file, whose speed --stretch changes", *unused)
    remarks: list[str] = []
    file = _load(data, remarks)
    names = [
        next((_decoded(m.name, options.encoding) for _, m in track if m.type == "track_name"), "")
        for track in file.tracks
    ]
    independent = file.format == 2  # each track is a piece of its own, with its own tempo
    if not (notes := _notes(file)):
        raise NoEvents("There are no events: this MIDI file has no notes.")
    notes = _chosen(notes, names, options, remarks)
    if len(parts := _parts(notes, "track", names)) > 1:
        if independent:
            raise InputError(
                "This MIDI file is in format 2, whose tracks are separate pieces: "
                f"{listed(parts, 16, ', ')}. Choose one with --track."
            )
        remarks.append(f"Read these tracks together (see --track): {listed(parts, 16, ', ')}.")
    check_count(len(notes))
    tracks = [file.tracks[notes[0].track]] if independent else file.tracks
    tempos = [(tick, m.tempo) for track in tracks for tick, m in track if m.type == "set_tempo"]
    time = _clock(sorted(tempos, key=lambda change: change[0]), file.division, remarks)

    events = [
        Event(
            pitch_name(note.pitch),
            round(time(note.start), 9),
            None if note.end is None else round(time(note.end) - time(note.start), 9),
            f"row {row}",
        )
        for row, note in enumerate(notes, 1)
    ]
    events = select_rows(events, options.rows, remarks)
    if unended := [named(event) for event in events if event.duration is None]:
        remarks.append(f"Found no end, and so no duration, for {listed(unended)}.")
    clock = "SMPTE frames" if file.division < 0 else "ticks and tempo"
    how = f"a MIDI file of format {file.format}: notes by pitch, in seconds from its {clock}"
    advice = _advice(notes, names)
    return Events(events, notes=dict.fromkeys(remarks), unit_certain=True, advice=advice, how=how)


def _decoded(name: str, encoding: str | None) -> str:
    """Return a name, which mido reads as Latin-1, in the encoding that it most likely has."""
    try:
        return clean_label(name.encode("latin-1").decode(encoding or "utf-8"))
    except UnicodeError:
        return clean_label(name.encode("latin-1").decode("cp1252", errors="replace"))


def _notes(file: MidiFile) -> list[_Note]:
    """Return the notes by onset. A track that starts none on a key may end those of others."""
    notes, keys = [], dict[tuple[int, int, int], _Key]()
    messages = [(tick, n, m) for n, track in enumerate(file.tracks) for tick, m in track]
    played = {(n, m.channel, m.note) for _, n, m in messages if m.type == "note_on" and m.velocity}
    for tick, track, m in sorted(messages, key=lambda message: message[0]):
        if m.type == "note_on" and m.velocity:
            notes.append(_Note(track, m.channel + 1, m.note, tick))
            keys.setdefault((track, m.channel, m.note), []).append((tick, notes[-1]))
        elif m.type in ("note_on", "note_off") and (track, m.channel, m.note) in played:
            keys.setdefault((track, m.channel, m.note), []).append((tick, "off"))
        elif m.type in ("note_on", "note_off") or (m.is_cc() and m.control in _SILENCING):
            found = [key for key in keys if key[1] == m.channel and (m.is_cc() or key[2] == m.note)]
            for key in [key for key in found if key[0] == track] or found * (file.format != 2):
                keys[key].append((tick, "all off" if m.is_cc() else "off"))
    for marks in keys.values():
        _give_ends(marks)
    return notes


def _give_ends(marks: _Key) -> None:
    """End the notes of one key in the order in which they began, passing over those with no off.

    To find these, each off first goes to the latest note. Otherwise one note without an off
    would take the end of the next, and so would each after it.
    """
    notes = [mark for _, mark in marks if isinstance(mark, _Note)]
    spare = sum(mark == "off" for _, mark in marks) > len(notes)
    sounding: list[_Note] = []
    ended, offs, early = set(), [], False
    for (tick, mark), following in pairwise([*marks, (0, "")]):
        if isinstance(mark, _Note):
            if early and sounding and following != (tick, "off"):
                sounding.pop()  # its off came before its on
                early = False
            sounding.append(mark)
        elif mark == "all off":
            while sounding and sounding[0].start < tick:
                sounding.pop(0).end = tick
        elif sounding:
            struck_again = len(sounding) > 1 and sounding[-1].start == tick
            ended.add(sounding.pop(-2 if struck_again else -1))
            offs.append(tick)
            early = False
        else:
            early = not spare
    for note, tick in zip((note for note in notes if note in ended), offs, strict=True):
        note.end = tick


def _parts(notes: Sequence[_Note], part: str, names: Sequence[str]) -> list[str]:
    """Describe each ``track`` or ``channel`` that has notes."""
    counts = sorted(Counter(getattr(note, part) for note in notes).items())
    if part == "channel":
        return [
            f"{n} ({counted(c, 'note')}{', percussion' * (n == _PERCUSSION)})" for n, c in counts
        ]
    titles = [f" {quoted(name)}" if name else "" for name in names]
    return [f"{n + 1}{titles[n]} ({counted(count, 'note')})" for n, count in counts]


def _chosen(
    notes: list[_Note], names: Sequence[str], options: ReadOptions, remarks: list[str]
) -> list[_Note]:
    """Return the notes of the chosen track and channel."""
    for part in (part for part in ("track", "channel") if getattr(options, part) is not None):
        choices = f"The {part}s with notes are {listed(_parts(notes, part, names), 16, ', ')}."
        if part == "track":
            wanted = find_part("--track", getattr(options, part), names, choices)
        else:
            wanted = getattr(options, part)
        if not (kept := [note for note in notes if getattr(note, part) == wanted]):
            raise InputError(f"{part.title()} {wanted + (part == 'track')} has no notes. {choices}")
        if len(kept) < len(notes):
            remarks.append(f"Selected {part} {_parts(kept, part, names)[0]}.")
        notes = kept
    pitched = [note for note in notes if note.channel != _PERCUSSION]
    if options.melody and 0 < len(pitched) < len(notes):
        remarks.append("Left out channel 10, which is usually percussion.")
        return pitched
    if options.channel is None and len(pitched) < len(notes):
        remarks.append("Channel 10 is usually percussion; its notes are named as pitches too.")
    return notes


def _advice(notes: Sequence[_Note], names: Sequence[str]) -> str:
    """Return how to get a single voice."""
    melody = "To keep the highest of the notes that sound together, give --melody."
    for part in ("track", "channel"):
        if len(parts := _parts(notes, part, names)) > 1:
            return f"{melody} Or give --{part} with one of {listed(parts, 16, ', ')}."
    return melody


def _clock(
    changes: Sequence[tuple[int, int]], division: int, remarks: list[str]
) -> Callable[[int], float]:
    """Return the function from a tick to seconds."""
    if division < 0:  # frames a second, and ticks a frame: the tempo plays no part
        per_second = _FRAME_RATES.get(-(division >> 8), 0.0) * (division & 0xFF)
        if per_second:
            return lambda tick: tick / per_second
    if division <= 0:
        raise InputError("This MIDI file is damaged: it has no valid time base. Export it again.")
    ticks, times, tempos = [0], [0.0], [_DEFAULT_TEMPO]

    def time(tick: int) -> float:
        at = bisect_right(ticks, tick) - 1
        return times[at] + (tick - ticks[at]) * tempos[at] / (1e6 * division)

    for tick, tempo in changes:
        if not tempo:
            raise InputError("This MIDI file sets a tempo of zero. Export it again.")
        times.append(time(tick))
        ticks.append(tick)
        tempos.append(tempo)
    if not changes:
        remarks.append("The file sets no tempo, so it was read at 120 beats a minute.")
    return time


def _load(data: bytes, remarks: list[str]) -> MidiFile:
    """Return the content of a MIDI file, and add to `remarks`."""
    from mido.midifiles.midifiles import read_file_header

    if len(data) > MAX_MIDI_BYTES:
        raise InputError(
            f"This MIDI file has {len(data) / 1e6:,.1f} MB, and the limit is "
            f"{MAX_MIDI_BYTES / 1e6:g} MB. Export only the track that is to be learned."
        )
    source = io.BytesIO(data[max(data.find(b"MThd\0\0\0"), 0) :])
    try:
        format, count, division = read_file_header(source)
        if format not in (0, 1, 2):
            raise ValueError("its header is not valid")
        chunks = enumerate(_track_chunks(source.read()), 1)
        tracks = [list(_messages(chunk, number, remarks)) for number, chunk in chunks]
        if len(tracks) < count:
            raise EOFError
    except (EOFError, OSError, ValueError) as error:
        cause = str(error) or "it ends too early"
        raise InputError(f"This MIDI file is damaged: {cause}. Export it again.") from None
    return MidiFile(format, division, tracks)


def _track_chunks(data: bytes) -> Iterator[bytes]:
    """Yield every track, whatever the header counts, and pass over other chunks and padding."""
    end = 0
    while (start := data.find(b"MTrk", end) + 8) >= 8:
        end = start + int.from_bytes(data[start - 4 : start], "big")
        if (cut := data.find(_END_OF_TRACK + b"MTrk", start, end + 3)) >= 0:
            end = cut + 3  # an overstated length would swallow the next track
        elif end > len(data) and not data.endswith(_END_OF_TRACK):
            raise EOFError
        elif (
            _END_OF_TRACK not in data[start : end + 4]
            and _END_OF_TRACK in (data[end:].partition(b"MTrk")[0])
        ):
            raise ValueError("a track is longer than it says")
        if re.search(b"[\x80-\xff]{5000}", data[start:end]):  # mido would take it for one number
            raise ValueError("a stretch of it holds no messages")
        yield data[start:end]


def _messages(data: bytes, track: int, remarks: list[str]) -> Iterator[tuple[int, Any]]:
    """Yield the channel and meta messages of a track, each with its tick from the start."""
    from mido import KeySignatureError
    from mido.midifiles import midifiles as mido

    source, tick, running = io.BytesIO(data), 0, 0
    while len(data) - source.tell() > 3 or data[source.tell() :].strip(b"\0") not in b"\xff\x2f":
        tick += (delay := mido.read_variable_int(source))
        if delay > _LONGEST_DELAY:
            raise ValueError("a stretch of it holds no messages")
        status, at = mido.read_byte(source), source.tell()
        if status == _META and data[at : at + 1] == _END_OF_TRACK[1:2]:
            if len(rest := data[at + 2 :].strip(b"\0")) > 3:
                remarks.append(f"Passed over {len(rest):,} bytes after the end of track {track}.")
            return
        if status == _META:
            try:
                yield tick, mido.read_meta_message(source, delay)
            except (KeySignatureError, LookupError, ValueError):
                if data[at : at + 1] == _SET_TEMPO:
                    raise ValueError("a tempo cannot be read") from None
        elif status in _SYSTEM_EXCLUSIVE:
            mido.read_sysex(source, delay, clip=True)
        elif status < 0x80 and not running:
            raise ValueError("a message relies on running status before any status is given")
        else:
            running = status if 0x80 <= status < 0xF0 else running
            status, first = (running, [status]) if status < 0x80 else (status, [])
            yield tick, mido.read_message(source, status, first, delay, clip=True)
            if max(data[at : source.tell()], default=0) > 127:
                remarks.append("Read MIDI data bytes over 127 as 127 (as a pitch, G9).")
