"""Reading many files at once, as a laboratory keeps them: a folder, with much else in it."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from spiking_seq.checks import expanded
from spiking_seq.errors import InputError, NoEvents
from spiking_seq.readers.formats import SOUND, names_a_file
from spiking_seq.readers.read_options import ReadOptions
from spiking_seq.readers.reading import read_events
from spiking_seq.readers.selection import check_labels
from spiking_seq.sequence.events import Event, Events, by_recording
from spiking_seq.wording import counted, listed, quoted

_SUFFIXES = "csv|tsv|txt|xlsx|textgrid|mat|lab|phn|midi?|eaf|srt|vtt"
#: The files of a folder that are read. Beside them may lie the sound, and much else.
_ANNOTATIONS = re.compile(rf"(?i)(?![.~]|readme|licen[cs]e).*\.({_SUFFIXES})")
#: What programs add to the name of a recording when they save its annotations.
_ADDED = re.compile(rf"(?i)(\.({_SUFFIXES}|{SOUND}|not|table\.\d+|selections))+$")
_ROW_ADVICE = re.compile(r"leave (the row|this one) out with --rows")
_MOST_NOTES = 6
#: Two annotations of one recording may differ by so many seconds, as formats round differently.
_ROUNDING = 0.011


def read_all(
    sources: Sequence[object], reading: Mapping[str, Any], notes: list[str]
) -> list[Events]:
    """Return the events of each recording in all sources, and add a few `notes`.

    A file of a folder that holds no events is skipped, and a second copy of a recording too.
    """
    found, labels, own, skipped = list[Events](), set[str](), dict[str, None](), list[str]()
    first: dict[tuple[str, ...], Events] = {}
    files, twice = list(_each_file(sources, notes)), list[str]()
    for source, in_folder in files:
        try:
            events = read_events(source, **{**reading, "every_recording": True}, seen=labels)
        except NoEvents:
            if len(files) == 1 and not in_folder:
                check_labels(ReadOptions(**_options(reading)), labels)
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
            before = first.setdefault(_identity(events.source, recording), one) if name else one
            if _is_copy(one, before):
                twice.append(quoted(name))
            else:
                found.append(one)
    if labels:
        check_labels(ReadOptions(**_options(reading)), labels)
    if not found:
        raise InputError(f"No file has any events to read: {listed(skipped, 3, ', ')}.")
    for names, what in ((skipped, "without events"), (twice, "that another file annotates alike")):
        if names:
            count = counted(len(names), "file" if names is skipped else "recording")
            notes.append(f"Skipped {count} {what}: {listed(names, 5, ', ')}.")
    further = [f"{counted(len(own) - _MOST_NOTES, 'further note')} on single files."]
    notes += [*list(own)[:_MOST_NOTES], *further * (len(own) > _MOST_NOTES)]
    return found


def _options(reading: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in reading.items() if name != "every_recording"}


def _identity(file: str, recording: str) -> tuple[str, ...]:
    """Return what tells a recording within its folder: its sound file's name, or its file's."""
    sound = re.search(rf"(?i)[^\\/]+\.({SOUND})$", recording)
    name, within = (sound[0], "") if sound else (Path(file).name, recording)
    return str(Path(file).parent), _ADDED.sub("", name), within


def _is_copy(one: Events, before: Events) -> bool:
    """Return whether another file has annotated this recording, and refuse two that disagree."""

    def alike(a: Event, b: Event) -> bool:
        return a.label == b.label and abs(a.onset - b.onset) < _ROUNDING

    if one is before or one.source == before.source:
        return False
    if len(one) == len(before) and all(map(alike, one, before)):
        return True
    if Path(one.source).suffix.lower() == Path(before.source).suffix.lower():
        return False  # as for two birds' tables, which each have a song 1.wav
    raise InputError(
        f"{quoted(Path(before.source).name)} and {quoted(Path(one.source).name)} seem to annotate "
        "one recording, and differ. Move one away, or name the files to read, as in FOLDER/*.csv."
    )


def _each_file(sources: Sequence[object], notes: list[str]) -> Iterator[tuple[object, bool]]:
    """Yield the sources, with the annotation files of a folder in its place, marked so."""
    for source in sources:
        is_path = isinstance(source, os.PathLike) or (
            isinstance(source, str) and names_a_file(source)
        )
        if not (is_path and os.path.isdir(folder := expanded(source))):  # type: ignore[arg-type] # noqa: PTH112
            yield source, False
            continue
        files = sorted((path for path in folder.iterdir() if path.is_file()), key=_by_number)
        wanted = dict.fromkeys(path for path in files if _ANNOTATIONS.fullmatch(path.name))
        if not wanted:
            raise InputError(
                f"The folder {quoted(folder)} holds no annotation files, such as .csv, .txt, "
                ".TextGrid or .not.mat. Folders inside it are not read: name them, or the files."
            )
        if others := [quoted(x.name) for x in files if x not in wanted and x.name[0] != "."]:
            notes.append(
                f"Left out {counted(len(others), 'other file')}: {listed(others, 3, ', ')}."
            )
        yield from ((path, True) for path in wanted)


def _by_number(path: Path) -> list[str]:
    """Sort 2 before 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)]
