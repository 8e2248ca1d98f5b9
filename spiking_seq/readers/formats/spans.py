"""From labelled starts and ends, as annotation programs keep them, to events."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from spiking_seq.checks import is_finite
from spiking_seq.errors import InputError
from spiking_seq.readers.read_options import ReadOptions, check_count
from spiking_seq.readers.selection import clean_label, find_recording, is_wanted, select_rows
from spiking_seq.readers.times import TimeUnit
from spiking_seq.sequence.events import Event, Events
from spiking_seq.wording import quoted


def between(label: str, start: float, end: float | None, place: str = "") -> Event:
    """Return an event in the unit of its source. A message adds `place` to the row's number."""
    return Event(label, start, None if end is None else end - start, place)


def typical_length(spans: Sequence[Event]) -> float:
    """Return the median length of the spans that have one, or NaN."""
    lengths = [span.duration for span in spans if span.duration and span.duration > 0]
    return median(lengths) if lengths else math.nan


def events_from_spans(
    spans: Sequence[Event],
    unit: TimeUnit,
    options: ReadOptions,
    layout: str,
    notes: Sequence[str] = (),
) -> Events:
    """Return the events in the selected rows. `layout` says what the source was read as."""
    check_count(len(spans))
    remarks = list(notes)
    events = []
    rows = select_rows(list(enumerate(spans, 1)), options.rows, remarks)
    chosen = find_recording((span for _, span in rows), options.recording)
    for row, span in rows:
        label = clean_label(span.label)
        if chosen not in (None, span.recording) or not is_wanted(label, options):
            events.append(replace(span, label=label))  # unchecked, as it is only counted
            continue
        where = f"row {row}, {span.where}" if span.where else f"row {row}"
        place = f"{quoted(label)} ({where})" if label else where
        end = None if span.duration is None else span.onset + span.duration
        for role, time in (("onset", span.onset), ("end", end)):
            if time is not None and not is_finite(time / unit.per_second):
                raise InputError(
                    f"The {role} of {place} is {time:g}, which is too large or not a finite "
                    "number. Correct it, or leave the row out with --rows."
                )
        if end is not None and end < span.onset:
            raise InputError(
                f"The end of {place}, {end:.12g}, is before its onset, {span.onset:.12g}. "
                "Correct it, or leave the row out with --rows."
            )
        length = span.duration and round(span.duration / unit.per_second, 12)
        onset = round(span.onset / unit.per_second, 12) + 0.0  # no negative zero
        events.append(Event(label, onset, length, where, span.recording))
    return Events(events, notes=remarks, unit_certain=True, how=f"{layout}, in {unit.name}")
