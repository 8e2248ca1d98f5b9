"""Sequences given as Python objects: data frames, mappings, lists and annotations.

The annotations of MNE and crowsetta are known by their attributes, so that neither is imported.
"""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from datetime import timedelta
from itertools import islice
from pathlib import PurePath
from typing import Any

from spiking_seq.errors import InputError, NoEvents
from spiking_seq.readers.formats.spans import between, events_from_spans
from spiking_seq.readers.inline import Pair, events_from_pairs
from spiking_seq.readers.read_options import COLUMNS, MAX_EVENTS, MAX_ROWS, ReadOptions, check_count
from spiking_seq.readers.selection import find_tier, select_rows
from spiking_seq.readers.tables.cell_table import Row, Table, filled
from spiking_seq.readers.tables.events import events_from_table
from spiking_seq.readers.times import Cell, given_unit
from spiking_seq.sequence.events import Event, Events, Plan, PlannedEvent, check_events
from spiking_seq.wording import counted, listed, quoted


def read_object(source: Any, options: ReadOptions) -> Events:
    """Return the events in a Python object, in its own order."""
    if hasattr(source, "columns") and hasattr(source, "itertuples"):
        return events_from_table(from_frame(source), options)
    if isinstance(source, Mapping) and source and all(map(_is_list, source.values())):
        return events_from_table(_from_columns(source), options)
    if _is_annotation(source):
        return _read_annotations([source], options)
    for name, way in (("to_annot", "to_annot()"), ("set_annotations", "annotations")):
        if hasattr(type(source), name):  # crowsetta's formats, and MNE's recordings
            raise InputError(f"Give the .{way} of this {type(source).__name__} in its place.")
    if isinstance(source, Plan):
        source = source.events
    elif hasattr(source, "items"):  # a mapping or a Series, from label to duration
        source = source.items()
    elif not _is_list(source) or isinstance(source, Set):
        raise InputError(
            f"A sequence cannot be read from a value of type {type(source).__name__}. Give a path, "
            "text such as 'A:0.6,B:0.4', a DataFrame, a list of (label, duration) pairs, "
            "mne.Annotations, or crowsetta's Sequence or Annotation."
        )
    items = _bounded(source)
    if not items:
        raise InputError("The sequence is empty. Give at least one (label, duration) pair.")
    if all(map(_is_annotation, items)):
        return _read_annotations(items, options)
    if all(isinstance(item, Event) for item in items):
        options.refuse("events that are read", "tier", "sample_rate", "duration_unit")
        check_events(items)
        known = source if isinstance(source, Events) else Events()
        notes = list(known.notes)
        return known.but(select_rows(items, options.rows, notes), notes)
    if all(isinstance(item, Mapping) for item in items):
        names = dict.fromkeys(name for item in items for name in item)
        table = _table(names, ([item.get(name) for name in names] for item in items))
        return events_from_table(table, options)
    return events_from_pairs([_pair(item, n) for n, item in enumerate(items, 1)], options)


def _is_list(value: object) -> bool:
    text = isinstance(value, str | bytes | bytearray)
    return isinstance(value, Iterable) and not text and getattr(value, "ndim", 1) > 0


def _bounded(values: Iterable[Any], limit: int = MAX_EVENTS) -> list[Any]:
    items = list(islice(values, limit + 1))
    check_count(len(items), limit)
    return items


def _cell(value: object) -> Cell:
    """Return a value as a cell. Quantities become text, so that they keep their unit."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.15e}s"
    if isinstance(value, float):
        return float(value)
    return value if type(value) is int and abs(value) < 10**18 else str(value)


def _pair(item: object, number: int) -> Pair:
    if isinstance(item, PlannedEvent):
        item = (item.label, item.duration)
    ordered = _is_list(item) and not isinstance(item, Set | Mapping)
    values = list(islice(item, 3)) if ordered and isinstance(item, Iterable) else []
    if len(values) != 2:
        raise InputError(
            f"Item {number}, {quoted(item)}, is not a (label, duration) pair. For events with "
            "onsets, give a DataFrame with the columns label, onset and duration. Give several "
            "sequences as separate arguments."
        )
    return _cell(values[0]), _cell(values[1])


def _table(names: Iterable[object], records: Iterable[Iterable[object]]) -> Table:
    """Return a table in which NaN, as in pandas, marks an empty cell."""
    cells = (
        ["" if isinstance(value, float) and math.isnan(value) else _cell(value) for value in record]
        for record in records
    )
    kept = {position: row for position, row in enumerate(cells) if filled(row)}
    rows = [Row(f"row {number}", row) for number, row in enumerate(kept.values(), 1)]
    return Table([str(name).strip() for name in names], rows, positions=list(kept))


def _from_columns(columns: Mapping[object, Iterable[object]]) -> Table:
    values = [_bounded(column, MAX_ROWS) for column in columns.values()]
    if len({len(column) for column in values}) > 1:
        raise InputError("The columns differ in length. Give each one a value for every event.")
    return _table(columns, zip(*values, strict=True))


def from_frame(frame: Any) -> Table:
    """Return a DataFrame as a table of cells."""
    check_count(len(frame), MAX_ROWS)
    names, records = list(frame.columns), frame.itertuples(index=False, name=None)
    if frame.index.nlevels == 1 and (frame.index.name or frame.index.dtype.kind == "O"):
        name = frame.index.name if frame.index.name not in names else None
        names.append(name or "")  # last, so that the columns keep their numbers
        records = ((*record, key) for record, key in zip(records, frame.index, strict=True))
    return _table(names, records)


def _has(source: object, *names: str) -> bool:
    return all(hasattr(source, name) for name in names)


def _is_mne(source: object) -> bool:
    return _has(source, "onset", "duration", "description", "orig_time")


def _is_annotation(source: object) -> bool:
    """Return whether this is an ``mne.Annotations``, or crowsetta's Sequence or Annotation."""
    if hasattr(source, "items"):  # pandas offers columns and keys as attributes
        return False
    return (
        _is_mne(source)
        or _has(source, "labels", "onsets_s", "offsets_s")
        or (_has(source, "annot_path") and (_has(source, "seq") or _has(source, "bboxes")))
    )


def _read_annotations(sources: Sequence[Any], options: ReadOptions) -> Events:
    """Return the events of annotations, each of which is a recording."""
    options.refuse("annotations", "format", "duration_unit", "decimal", *COLUMNS)
    unit = given_unit(options)
    spans: list[Event] = []
    empty = []
    for source, name in zip(sources, _names(sources), strict=True):
        found = _spans(source, options)
        spans += [replace(span, recording=name) for span in found]
        check_count(len(spans))
        if not found:
            empty.append(quoted(name))
    if not spans:
        raise NoEvents("There are no events: the annotations are empty.")
    notes = [f"Left out {counted(len(empty), 'recording')} with no events: {listed(empty)}."]
    layout = "MNE annotations" if _is_mne(sources[0]) else "crowsetta annotations"
    return events_from_spans(spans, unit, options, layout, notes if empty else ())


def _names(sources: Sequence[Any]) -> list[str]:
    """Return a name of its own for each recording: its file's name, its path, or its number."""
    paths = [
        str(getattr(source, "notated_path", None) or getattr(source, "annot_path", None) or "")
        for source in sources
    ]
    for names in ([PurePath(path).name for path in paths], paths):
        if len(names) == 1 or (all(names) and len(set(names)) == len(names)):
            return names
    return [str(number) for number in range(1, len(sources) + 1)]


def _spans(source: Any, options: ReadOptions) -> list[Event]:
    if _is_mne(source):
        options.refuse("MNE's annotations", "tier", "sample_rate")
        events = _zipped(source.description, source.onset, source.duration, Event)
        return [replace(e, duration=None) if math.isnan(e.duration or 0) else e for e in events]
    if (boxes := getattr(source, "bboxes", None)) is not None:
        options.refuse("bounding boxes", "tier", "sample_rate")
        return _zipped(*([getattr(box, n) for box in boxes] for n in ("label", "onset", "offset")))
    sequence = getattr(source, "seq", source)
    if isinstance(sequence, list | tuple):
        tiers = [("", len(_listed(tier.labels))) for tier in sequence]
        used = any(count for _, count in tiers)
        sequence = sequence[find_tier(tiers, options.tier)] if used else None
    else:
        options.refuse("a single sequence", "tier")
    return [] if sequence is None else _segments(sequence, options)


def _segments(sequence: Any, options: ReadOptions) -> list[Event]:
    """Return a Sequence's segments in samples if a rate is given, and else in seconds."""
    if not _listed(sequence.labels):
        return []
    names = (
        ("onset_samples", "offset_samples") if options.sample_rate else ("onsets_s", "offsets_s")
    )
    times = [_listed(getattr(sequence, name, None)) for name in names]
    if all(time is None for time in times[0]):
        raise InputError(
            "This sequence has no times in samples. Leave out --sample-rate."
            if options.sample_rate
            else "This sequence has times only in samples. Give their rate with --sample-rate."
        )
    return _zipped(sequence.labels, *times)


def _listed(values: Any) -> list[Any]:
    if not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        return []
    return list(islice(values, MAX_EVENTS + 1))


def _zipped(labels: Any, starts: Any, others: Any, make: Any = between) -> list[Event]:
    """Return events from a column of labels and two of numbers."""
    try:
        return [
            make(str(label), float(first), float(second))
            for label, first, second in zip(*map(_listed, (labels, starts, others)), strict=True)
        ]
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            "These annotations are incomplete. Give each one a label, and numbers as its times."
        ) from None
