"""The two ways in: the events as read, and the plan made from them."""

import os
from collections.abc import Iterable
from pathlib import Path

from spiking_seq.errors import InputError
from spiking_seq.sequence.events import Events, Plan
from spiking_seq.sequence.files import names_a_file, read_file
from spiking_seq.sequence.inline import read_inline
from spiking_seq.sequence.objects import read_object
from spiking_seq.sequence.options import ReadOptions
from spiking_seq.sequence.planning import check_plan, make_plan
from spiking_seq.sequence.selection import select_events
from spiking_seq.sequence.table_events import events_from_table
from spiking_seq.sequence.wording import printable


def read_events(
    source: object,
    *,
    time_unit: str | None = None,
    format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    track: str | int | None = None,
    channel: int | None = None,
    label_column: str | int | None = None,
    onset_column: str | int | None = None,
    duration_column: str | int | None = None,
    end_column: str | int | None = None,
    rows: str | Iterable[int] | None = None,
    start: float | None = None,
    stop: float | None = None,
    keep_labels: str | Iterable[str] | None = None,
    drop_labels: str | Iterable[str] | None = None,
) -> Events:
    """Return the events of a source by onset, before any rule on gaps, overlaps or lengths.

    The parameters are those of `read_sequence`.

    Returns
    -------
    tuple of Event
        At least one event. The tuple's ``notes`` say what the reader left out or assumed, and
        `make_plan` carries them into the plan.

    Raises
    ------
    InputError
        If the source cannot be read, is ambiguous, or has no events.
    """
    options = ReadOptions(
        time_unit=time_unit,
        format=format,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        track=track,
        channel=channel,
        label_column=label_column,
        onset_column=onset_column,
        duration_column=duration_column,
        end_column=end_column,
        rows=rows,
        start=start,
        stop=stop,
        keep_labels=keep_labels,
        drop_labels=drop_labels,
    )
    name = ""
    try:
        if isinstance(source, os.PathLike) or (isinstance(source, str) and names_a_file(source)):
            name = os.fsdecode(source)
            events = read_file(Path(name), options)
        elif isinstance(source, str):
            options.check_apply(None)
            if format not in (None, "inline"):
                raise InputError(f"--format {format} is for files, but this is no file's path.")
            events = events_from_table(read_inline(source), options)
        else:
            options.check_apply(None)
            events = read_object(source, options)
        notes = list(events.notes)
        selected = select_events(events, options, notes)
    except InputError as error:
        raise InputError(f"{printable(name)}: {error}" if name else str(error)) from None
    return Events(
        selected,
        notes=notes,
        source=name or events.source,
        unit_certain=events.unit_certain,
        advice=events.advice,
    )


def read_sequence(
    source: object,
    *,
    shortest: float = 0.1,
    longest: float = 120.0,
    time_unit: str | None = None,
    format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    track: str | int | None = None,
    channel: int | None = None,
    label_column: str | int | None = None,
    onset_column: str | int | None = None,
    duration_column: str | int | None = None,
    end_column: str | int | None = None,
    rows: str | Iterable[int] | None = None,
    start: float | None = None,
    stop: float | None = None,
    keep_labels: str | Iterable[str] | None = None,
    drop_labels: str | Iterable[str] | None = None,
    gaps: str = "rest",
    overlap: str = "refuse",
    stretch: float = 1.0,
) -> Plan:
    """Read a sequence of events, and plan it as steps that a network can learn.

    Parameters
    ----------
    source : str, path, DataFrame, list of (label, duration) pairs, or Plan
        A file, inline text such as ``"A:0.6,B:400ms"``, or the events themselves. A `Plan` is
        only checked against `shortest` and `longest`; no other option applies to it.
    shortest, longest : float
        The range of durations that can be learned, in seconds.
    time_unit : {"s", "ms"}, optional
        The unit of numbers that give none. By default the header's unit, or seconds.
    format : {"table", "bids", "raven", "audacity", "inline", "xlsx", "midi"}, optional
        The format of a file. By default it is told from the content.
    encoding : str, optional
        The encoding of a file that is not Unicode, such as ``"cp1251"``.
    decimal : {"point", "comma"}, optional
        The decimal mark, where numbers such as ``1,250`` leave it open.
    sheet : str or int, optional
        The sheet of a workbook, by name or by number from 1. Needed if several hold data.
    track : str or int, optional
        The track of a MIDI file, by name or by number from 1. By default all are read.
    channel : int, optional
        The MIDI channel, from 1 to 16. By default all are read.
    label_column, onset_column, duration_column, end_column : str or int, optional
        A column's name, or its number from 1. By default the usual names are looked for.
    rows : str or iterable of int, optional
        The rows to read, such as ``"1-6,9"``, counted from 1 without header and empty lines.
    start, stop : float, optional
        Keep the events with ``start <= onset < stop``, in seconds, before any stretch.
    keep_labels, drop_labels : str or iterable of str, optional
        Keep only, or leave out, the events with these labels.
    gaps : {"rest", "hold"}
        Whether a gap of at least `shortest` becomes a rest, or joins the event before it as
        shorter gaps always do.
    overlap : {"refuse", "cut"}
        What to do about overlaps of more than 20 ms. Smaller ones are always cut.
    stretch : float
        The factor by which all times are multiplied.

    Returns
    -------
    Plan
        The events and rests in order, and notes on every change made.

    Raises
    ------
    InputError
        If the source cannot be read or learned. The message names the place and the remedy.

    Examples
    --------
    >>> [(event.label, event.duration) for event in read_sequence("A:0.6,B:400ms").events]
    [('A', 0.6), ('B', 0.4)]
    """
    if isinstance(source, Plan):
        check_plan(source, shortest=shortest, longest=longest)
        return source
    events = read_events(
        source,
        time_unit=time_unit,
        format=format,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        track=track,
        channel=channel,
        label_column=label_column,
        onset_column=onset_column,
        duration_column=duration_column,
        end_column=end_column,
        rows=rows,
        start=start,
        stop=stop,
        keep_labels=keep_labels,
        drop_labels=drop_labels,
    )
    return make_plan(
        events, shortest=shortest, longest=longest, gaps=gaps, overlap=overlap, stretch=stretch
    )
