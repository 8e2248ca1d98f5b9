"""Reading a repertoire: the bouts in every recording of tables, files, folders or typed text."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import Any

from spiking_seq import checks
from spiking_seq.checks import expanded
from spiking_seq.errors import InputError, NoEvents
from spiking_seq.readers.read_options import ReadOptions
from spiking_seq.readers.reading import read_events, split_options
from spiking_seq.readers.registry import SOUND, names_a_file
from spiking_seq.readers.selection import check_labels
from spiking_seq.sequence import Plan
from spiking_seq.sequence.bouts import Bout, Recordings, split_into_bouts
from spiking_seq.sequence.events import Event, Events, by_recording, named
from spiking_seq.sequence.planning import LIKE_MILLISECONDS
from spiking_seq.wording import counted, listed, printable, quoted, seconds

#: A gap longer than this many seconds ends a bout, unless the user says otherwise.
PAUSE = 0.5
_SUFFIXES = "csv|tsv|txt|xlsx|textgrid|mat|lab|phn|midi?|eaf|srt|vtt"
#: The files of a folder that are read. Beside them may lie the sound, and much else.
_ANNOTATIONS = re.compile(rf"(?i)(?![.~]|readme|licen[cs]e).*\.({_SUFFIXES})")
_KINDS = "annotation files, such as .csv, .txt, .TextGrid or .not.mat"
#: What programs add to the name of a recording when they save its annotations.
_ADDED = re.compile(rf"(?i)(\.({_SUFFIXES}|{SOUND}|not|table\.\d+|selections))+$")
_ROW_ADVICE = re.compile(r"leave (the row|this one) out with --rows")
_MOST_NOTES = 6
#: Two annotations of one recording may differ by so many seconds, as formats round differently.
_ROUNDING = 0.011


def read_repertoire(
    sources: Sequence[object], options: Mapping[str, Any], longest: float
) -> Recordings:
    """Return the bouts of all sources. `options` are those of `read_sequence`, and ``pause``.

    No event may last more than `longest` seconds.
    """
    if len(sources) == 1 and isinstance(sources[0], Recordings):
        return sources[0]
    given, notes = dict(options), list[str]()
    pause = checks.number("pause, in seconds,", given.pop("pause", PAUSE), 0, longest)
    reading, rules = split_options(given)
    for name in ("motif", "short"):
        if rules.pop(name, None) is not None:
            raise InputError(f"--{name} does not apply to a repertoire: leave one of the two out.")
    every = read_all(sources, reading, notes)
    typed = len(every) == len(sources) and not any(events.source for events in every)
    typed &= all(isinstance(source, str | list | tuple | dict | Plan) for source in sources)
    recordings = [tuple(split_into_bouts(events, pause, **rules)) for events in every]
    sounds = defaultdict[str, list[float]](list)
    for syllable in (one for bouts in recordings for bout in bouts for one in bout):
        sounds[syllable.label] += [] if math.isnan(syllable.sound) else [syllable.sound]
    if not (known := [time for times in sounds.values() for time in times]):
        raise InputError(
            f"No bout is left, as each event stands alone between pauses of over {seconds(pause)} "
            "and has no duration. Give a longer --pause, or --time-unit ms for milliseconds."
        )
    if median(known) > LIKE_MILLISECONDS or max(known) > longest:
        raise _too_long(every, median(known), longest)
    typical = {label: median(times or known) for label, times in sounds.items()}
    if open_ended := sum(math.isnan(bout[-1].sound) for bouts in recordings for bout in bouts):
        notes.append(
            f"In {counted(open_ended, 'bout')} the last event has no duration. It was given the "
            "median of its label or, if that is always last, of all events."
        )

    def ended(bout: Bout) -> Bout:
        last = bout[-1]
        sound = typical[last.label] if math.isnan(last.sound) else last.sound
        return (*bout[:-1], last._replace(sound=sound))

    return Recordings(tuple(tuple(map(ended, x)) for x in recordings if x), typed, tuple(notes))


def _too_long(every: Sequence[Events], typical: float, longest: float) -> InputError:
    if typical > LIKE_MILLISECONDS:
        return InputError(
            f"A typical event lasts {seconds(typical)}, which is too long for a repertoire. If the "
            "times are in milliseconds, give --time-unit ms, or else --stretch."
        )
    pairs = ((events.source, event) for events in every for event in events)
    source, event = max(pairs, key=lambda pair: pair[1].duration or 0)
    return InputError(
        f"{printable(source) or 'The input'}: {named(event)} lasts {seconds(event.duration or 0)}, "
        f"where a typical event lasts {seconds(typical)} and the limit is {seconds(longest)}. "
        "Correct it, or leave its label out with --drop-label."
    )


def read_all(
    sources: Sequence[object], reading: Mapping[str, Any], notes: list[str]
) -> list[Events]:
    """Return the events of each recording in all sources, and add a few `notes`.

    A file of a folder that holds no events is skipped, and a second copy of a recording too.
    """
    found, labels, own, skipped = list[Events](), set[str](), dict[str, None](), list[str]()
    options = ReadOptions(**{name: reading[name] for name in reading.keys() - {"every_recording"}})
    earlier = defaultdict[tuple[str, ...], list[Events]](list)
    files, twice = list(each_file(sources, notes, _ANNOTATIONS, _KINDS)), list[str]()
    for source, in_folder in files:
        try:
            events = read_events(source, every_recording=True, seen=labels, **vars(options))
        except NoEvents:
            if len(files) == 1 and not in_folder:
                check_labels(options, labels, notes)
                raise
            skipped.append(quoted(Path(str(source)).name))
            continue
        except InputError as error:
            advice = "leave its label out with --drop-label"  # as --rows would cut every file
            raise InputError(_ROW_ADVICE.sub(advice, str(error)) if files[1:] else error) from None
        name = Path(events.source).name
        alike = f"Read {name} as", "Read files as" if files[1:] else f"Read {name} as"
        own |= dict.fromkeys(note.replace(*alike) for note in events.notes)
        for recording, its in by_recording(events).items():
            one = events.but(its, ())
            others = earlier[_identity(events.source, recording)] if name else []
            if _is_copy(one, others):
                twice.append(quoted(name))
            else:
                found.append(one)
                others.append(one)
    check_labels(options, labels, notes)
    if not found:
        raise InputError(f"No file has any events to read: {listed(skipped, 3, ', ')}.")
    for names, what in ((skipped, "without events"), (twice, "that another file annotates alike")):
        if names:
            count = counted(len(names), "file" if names is skipped else "recording")
            notes.append(f"Skipped {count} {what}: {listed(names, 5, ', ')}.")
    further = [f"{counted(len(own) - _MOST_NOTES, 'further note')} on single files."]
    notes += [*list(own)[:_MOST_NOTES], *further * (len(own) > _MOST_NOTES)]
    return found


def _identity(file: str, recording: str) -> tuple[str, ...]:
    """Return what tells a recording within its folder: its sound file's name, or its file's."""
    sound = re.search(rf"(?i)[^\\/]+\.({SOUND})$", recording)
    name, within = (sound[0], "") if sound else (file, recording)
    return os.path.realpath(expanded(file).parent), _stem(name), within * (within != _stem(name))


def _stem(file: str) -> str:
    return _ADDED.sub("", Path(file).name)


def _is_copy(one: Events, others: Sequence[Events]) -> bool:
    """Return whether another file has annotated this recording, and refuse two that disagree."""

    def alike(a: Event, b: Event) -> bool:
        return a.label == b.label and abs(a.onset - b.onset) < _ROUNDING

    others = [other for other in others if other.source != one.source]
    if any(len(one) == len(other) and all(map(alike, one, other)) for other in others):
        return True
    for a, b in ((Path(other.source), Path(one.source)) for other in others):
        # Two birds' tables may each have a song 1.wav.
        if a.suffix.lower() != b.suffix.lower() or _stem(a.name) == _stem(b.name):
            raise InputError(
                f"{quoted(a.name)} and {quoted(b.name)} seem to annotate one recording, and "
                "differ. Move one away, or name only the files to read."
            )
    return False


def each_file(
    sources: Sequence[object], notes: list[str], names: re.Pattern[str], kinds: str
) -> Iterator[tuple[object, bool]]:
    """Yield each source once, with a folder's files of these `names` in its place, marked so."""
    seen, twice = set[object](), []
    for source in sources:
        in_folder = names_a_file(source) and os.path.isdir(folder := expanded(source))  # noqa: PTH112
        for one in _files_in(folder, notes, names, kinds) if in_folder else [source]:
            key = os.path.realpath(expanded(one)) if names_a_file(one) else object()
            if key in seen:
                twice.append(quoted(Path(str(one)).name))
            else:
                seen.add(key)
                yield one, in_folder
    if twice:
        notes.append(
            f"Skipped {counted(len(twice), 'file')} given before: {listed(twice, 3, ', ')}."
        )


def _files_in(folder: Path, notes: list[str], names: re.Pattern[str], kinds: str) -> list[Path]:
    """Return the files of these `names` in a folder, and add `notes` on all else that it holds."""
    found, left = [], defaultdict[str, list[str]](list)
    for path in sorted(folder.iterdir(), key=_by_number):
        if path.is_file() and names.fullmatch(path.name):
            found.append(path)
        elif path.name[0] != ".":
            what = (
                "subfolder" if path.is_dir() else "other file" if path.exists() else "broken link"
            )
            left[what].append(quoted(path.name))
    said = [f"Left out {counted(len(x), what)}: {listed(x, 3, ', ')}." for what, x in left.items()]
    if not found:
        raise InputError(
            f"The folder {quoted(folder)} holds no {kinds}. Folders inside it are not read: name "
            f"them, or the files. {' '.join(said)}".strip()
        )
    notes += said
    return found


def _by_number(path: Path) -> list[str]:
    """Sort 2 before 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)]
