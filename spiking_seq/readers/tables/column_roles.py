"""Which columns of a table hold the times and the labels, and the unit of each time.

For the labels, a constant or mostly empty column yields to a varied one with a usual name.

The unit is the first of: the cell's; for durations, ``duration_unit``; that of the header, a row of
units, the layout or a column ``unit``; ``time_unit``, or else ``sample_rate``; seconds.
``time_unit`` also overrules a header that has one unit throughout.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from spiking_seq.errors import InputError, suggestion
from spiking_seq.readers.read_options import ReadOptions
from spiking_seq.readers.tables import headers
from spiking_seq.readers.tables.cell_table import TRANSPOSE, Formatted, Row, Table
from spiking_seq.readers.tables.headers import USUAL, Heading, heading_of, key_of
from spiking_seq.readers.times import (
    PER_SECOND,
    TimeUnit,
    has_unit,
    is_missing,
    is_text,
    is_time,
    moment,
    refuse_timecodes,
)
from spiking_seq.wording import quoted

_SPAN = re.compile("dur|^(isi|iti|soa|rt)(m?s)?$|gap|pause|delay|stop|(reaction|response)time")
_LOOKED_AT = 1000  # rows that show whether a column looks like times
# Names that mean the labels even where all are alike, and names for what is said in passing.
PLAIN = "(trialtype|label|annotation|event|syllable|note|stim(ulus)?|behaviou?r|tone|call)s?"
REMARKS = "notes comments?.* remarks?"
_DAY = 86_400_000_000  # µs
_KNOWN = PER_SECOND | {"0.1 ms": 1e4}


def named_column(table: Table, role: str, name: str, flag: str = "") -> int | None:
    """Return the column that the user gave by name, or by its number from 1."""
    flag = flag or f"--{role}-column"
    exact = [column for column, known in enumerate(table.names) if known == name.strip()]
    alike = [column for column, known in enumerate(table.names) if key_of(known) == key_of(name)]
    if found := exact or (alike if key_of(name) else []):
        if found[1:]:
            raise InputError(
                f"{flag} {quoted(name)} fits several columns: {table.titles(found)}. "
                "Give its exact name, or its number from 1."
            )
        return found[0]
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(table.names):
        return int(name) - 1
    if name.lower() == "none":
        return None
    raise InputError(
        f"{flag} {quoted(name)} is not among the columns: {table.titles()}."
        + suggestion(name, table.names)
    )


def only(table: Table, role: str, columns: Sequence[int]) -> int:
    """Return the one column, or the one in lower case of several spellings. Refuse a tie."""
    if len({key_of(table.names[column]) for column in columns}) == 1:
        columns = [column for column in columns if table.names[column].islower()] or columns
    if columns[1:]:
        raise InputError(
            f"Several columns could hold the {role}: {table.titles(columns)}. "
            f"Choose one with --{role}-column."
        )
    return columns[0]


def by_name(table: Table, role: str) -> list[list[int]]:
    """Return the columns with a usual name for a role, in groups of one rank, best first."""
    ranks: dict[int, list[int]] = {}
    for column, heading in enumerate(map(heading_of, table.names)):
        if heading.role == role:
            ranks.setdefault(heading.rank, []).append(column)
    return [ranks[rank] for rank in sorted(ranks)]


def time_columns(table: Table, options: ReadOptions) -> dict[str, int]:
    """Return the column of each role that the user named, and of each time that the table has."""
    given = {role: named_column(table, role, name) for role, name in options.columns.items()}
    columns = {role: column for role, column in given.items() if column is not None}
    times = [column for role, column in columns.items() if role != "label"]
    if len(set(times)) < len(times):
        raise InputError("One column was named for two different times. Name one for each.")
    lengths = table.like(f"{table.layout.duration} {table.layout.end}")
    for role in ["onset"] if columns.keys() & {"duration", "end"} else ["onset", "duration", "end"]:
        if role in given:
            continue
        stem = key_of(table.names[columns["onset"]]) if "onset" in columns else ""
        patterns = getattr(table.layout, role).replace("{}", stem.removesuffix("started"))
        groups = headers.matching(patterns, table.names)
        own = columns.get("onset") in table.like(table.layout.onset)
        if USUAL in patterns.split() and not (own and lengths):
            groups += by_name(table, role)
        groups = [[c for c in group if c not in columns.values()] for group in groups]
        used = [[c for c in g if not all(is_missing(row[c]) for row in table.rows)] for g in groups]
        if best := next(filter(None, used + groups), None):
            columns[role] = only(table, role, best)
    if "onset" in columns:
        refuse_timecodes([table.rows[0][columns["onset"]]])
    elif "onset" not in given:
        refuse_timecodes(table.rows[0].cells)
    if not columns.keys() & {"onset", "duration"}:
        raise InputError(
            f"No column gives durations or onsets; the header has {table.titles()}. "
            "Name them with --duration-column, or with --onset-column and --end-column. If each "
            "row is a frame of a video, give the frame rate with --sample-rate. " + TRANSPOSE
        )
    if columns.keys() >= {"onset", "duration", "end"}:  # a length in frames beside two times
        units = {role: heading_of(table.names[column]).unit for role, column in columns.items()}
        if units["duration"] not in (None, units["onset"], units["end"], *PER_SECOND):
            del columns["duration"]
    if "onset" not in columns:
        columns.pop("end", None)
    return columns


def _rises(table: Table, column: int) -> bool:
    """Return whether most values exceed the one before, other than by counting the rows."""
    cells = [str(row[column]) for row in table.rows[:_LOOKED_AT] if not is_missing(row[column])]
    numbers = (re.search(r"-?[0-9]*\.?[0-9]+", cell.replace(",", ".")) for cell in cells)
    steps = [a < b for a, b in pairwise(float(number[0]) for number in numbers if number)]
    counts = cells == [str(number + 1) for number in range(len(cells))]
    clock = any(":" in cell for cell in cells) and len(set(cells)) > 1
    return clock or (3 * sum(steps) >= 2 * len(steps) > 0 and not counts)


def unused_times(table: Table, columns: dict[str, int]) -> list[int]:
    """Return the columns that look like times, by name or by rising values, and have no role."""
    found = []
    for column, name in enumerate(table.names):
        if column in columns.values() or not name or headers.names_no_time(name):
            continue
        cells = [row[column] for row in table.rows[:_LOOKED_AT] if not is_missing(row[column])]
        heading = heading_of(name)
        timed = heading.role not in (None, "label") or heading.unit in PER_SECOND
        timed |= bool(_SPAN.search(key_of(name))) or "time" in key_of(name)
        if 2 * sum(is_time(cell) or moment(cell) is not None for cell in cells) > len(cells) and (
            timed or headers.hints_at_onsets(name) or (not heading.role and _rises(table, column))
        ):
            found.append(column)
    return found


def _may_be_onsets(table: Table, column: int) -> bool:
    name = table.names[column]
    span = heading_of(name).role in ("duration", "end") or _SPAN.search(key_of(name))
    from_start = "offset" in key_of(name)  # as some detectors call the time into the file
    return from_start or (not span and (headers.hints_at_onsets(name) or _rises(table, column)))


def check_times(table: Table, columns: dict[str, int], options: ReadOptions) -> None:
    """Refuse a table whose onsets would be dropped, or might be durations."""
    if options.onset_column is not None:
        return
    if "onset" not in columns:
        likely = [
            column for column in unused_times(table, columns) if _may_be_onsets(table, column)
        ]
        if likely:
            raise InputError(
                f"No column has a usual name for onsets, but {table.titles(likely)} may hold "
                f"them. Give {table.option_for('onset', likely[0])} if so, or --onset-column none "
                "to play the rows back to back."
            )
    elif not columns.keys() & {"duration", "end", "status"} and USUAL in table.layout.onset:
        column = columns["onset"]
        if heading_of(table.names[column]).vague:
            raise InputError(
                f"The column {table.title(column)} could hold onsets or durations. Say which with "
                f"{table.option_for('onset', column)} or {table.option_for('duration', column)}."
            )


def _values(table: Table, column: int) -> list[str]:
    cells = (str(row[column]).strip() for row in table.rows)
    return [cell for cell in cells if cell.lower() not in ("", "n/a")]


def _unsure(table: Table, columns: Sequence[int]) -> InputError:
    return InputError(
        f"The labels could be in {table.titles(list(dict.fromkeys(columns)))}. Choose the column, "
        f"as in {table.option_for('label', columns[-1])}, or give --label-column none."
    )


def find_label(
    table: Table, taken: Sequence[int], notes: list[str]
) -> tuple[int | None, list[int] | None]:
    """Return the column of labels and, if it might name recordings, the others that would do.

    The layout's own column comes first. Otherwise a column must tell the events apart, by being
    filled and varied, unless no other does.
    """
    skipped = {*taken, *table.like(table.layout.ignored)}
    values = {
        column: found
        for column in range(len(table.names))
        if column not in skipped and (found := _values(table, column))
    }
    for group in headers.matching(table.layout.label, table.names):
        if group := [column for column in group if column in values]:
            return only(table, "label", group), None

    full = {column for column in values if 2 * len(values[column]) > len(table.rows)}
    telling = {c for c in full if len(set(values[c])) > 1 or len(table.rows) == 1}
    remarks, plain = table.like(REMARKS), table.like(PLAIN)
    groups = [[c for c in g if c in values and c not in remarks] for g in by_name(table, "label")]
    named = [column for group in groups for column in group]
    texts = [c for c in values if c not in named and any(map(is_text, values[c]))]
    texts = [c for c in texts if c not in remarks or c in telling]
    codes = [
        column
        for column in sorted(telling - {*named, *texts})
        if (name := table.names[column])
        and not (
            headers.is_counter(name)
            or headers.hints_at_onsets(name)
            or heading_of(name) != Heading()
        )
        and all(re.fullmatch(r"-?[0-9]+(\.0*)?", value) for value in values[column])
    ]
    rivals = [column for column in named + texts if column in telling]

    best = next(filter(None, groups), [])
    if best and best[0] in full - telling and best[0] in plain:  # all alike, and maybe rightly
        varied = [c for c in rivals if c in named and key_of(table.names[c]) != "description"]
        if varied:
            raise _unsure(table, best + varied)
        return only(table, "label", best), None
    if fit := next(filter(None, ([c for c in g if c in telling] for g in groups)), []):
        label = only(table, "label", fit)
        others = [column for column in rivals if column != label]
        finer = [
            c for c in others if c not in remarks and len({*values[c]}) > len({*values[label]})
        ]
        if finer and key_of(table.names[label]) in ("type", "category"):  # the kind of row?
            raise _unsure(table, [label, *finer])
        if label not in best:
            notes.append(
                f"Took the labels from the column {table.title(label)}, as "
                f"{table.titles(best)} is constant or mostly empty."
            )
        return label, others if others and label not in plain else None
    if best and (rivals or (codes and best[0] not in plain)):
        raise _unsure(table, best + rivals + codes)
    if best and (filled := [c for c in named if c in full or c in plain]):
        return only(table, "label", [c for c in best if c in filled] or filled[:1]), None
    whose = table.like(f"{headers.GROUPS} annotator observer rater author user")
    likely = [column for column in texts if column in full and column not in whose]
    likely += [c for c in codes if c not in whose and not headers.names_no_time(table.names[c])]
    if set(rivals) - set(table.like(".*(file|path).*")):
        likely = rivals  # varied words, unlike files' names, outweigh numbers and constant text
    if len(likely) == 1 and likely[0] in texts:
        notes.append(f"Took the labels from the column {table.title(likely[0])}.")
        return likely[0], []
    if likely and table.layout.format != "bids":
        raise _unsure(table, likely)
    if table.layout.marks or not table.layout.format:
        passed = f" Not used: {table.titles(list(values))}." if values else ""
        notes.append(f"Found no column of labels; --label-column names one.{passed}")
    return None, None


def _stated(table: Table, column: int) -> str | None:
    if column < len(table.units) and not is_missing(table.units[column]):
        return table.units[column].casefold().rstrip(".")
    return heading_of(table.names[column]).unit


def _in_a_column(table: Table, rows: Sequence[Row]) -> str:
    """Return the unit of time that a column called ``unit`` gives for all rows, or nothing."""
    for column in table.like("(time)?units?"):
        found = {str(row[column]).strip().casefold() for row in rows} - {""}
        if found and found <= PER_SECOND.keys():
            if len({PER_SECOND[unit] for unit in found}) > 1:
                raise InputError(
                    f"The column {table.title(column)} gives several units. Write each in the "
                    "cells of its times, as in 400ms, and remove the column."
                )
            return min(found)
    return ""


def find_units(
    table: Table, times: dict[str, int], rows: Sequence[Row], options: ReadOptions
) -> dict[str, TimeUnit]:
    """Return the unit of each role in `times`.

    ``--time-unit`` holds for the columns that name no unit. It also overrules a header that names
    one unit throughout, since headers can be wrong.
    """
    usual = table.layout.unit or _in_a_column(table, rows)
    stated = {role: _stated(table, column) or usual for role, column in times.items()}
    units, rate, given = {}, options.sample_rate, options.time_unit
    if options.duration_unit:
        if stated.pop("duration", None) is None:
            raise InputError(
                "--duration-unit does not apply, as no column of durations is read. Leave it out, "
                "or name one with --duration-column; --time-unit is for onsets and ends."
            )
        units["duration"] = TimeUnit(options.duration_unit, _KNOWN[options.duration_unit])
    counts = any(unit and unit not in _KNOWN for unit in stated.values())
    scales = {_KNOWN.get(unit) for unit in stated.values()}
    sampled = False
    for role, unit in stated.items():
        cells = (row[times[role]] for row in rows)
        bare = [str(cell).strip() for cell in cells if is_time(cell) and not has_unit(cell)]
        name = table.title(times[role])
        whole = all(re.fullmatch(r"[0-9]+([.,]0*)?", cell) for cell in bare)
        if rate and bare and (unit not in _KNOWN if unit else not given and (whole or not counts)):
            units[role], sampled = TimeUnit(f"samples at {rate:g} Hz", rate), True
        elif given and (unit not in _KNOWN or len(scales) == 1):
            units[role] = TimeUnit(given, _KNOWN[given])
        elif unit in _KNOWN:
            units[role] = TimeUnit(unit, _KNOWN[unit])
        elif unit and bare:
            counted = re.fullmatch(r"(sample|frame|beat|tick)s?|.*[0-9].*|tenth.*", unit)
            other = "" if counted else ", or --time-unit s or ms if that is their unit"
            raise InputError(
                f"The column {name} is in {quoted(unit)}. Give "
                f"--sample-rate with the number of these in a second{other}."
            )
        elif bare and (rate if counts else scales - {None, 1.0}):
            flag = "--duration-unit" if role == "duration" else "--time-unit"
            raise InputError(
                f"The column {name} names no unit, while another is not in seconds. "
                f"Give its unit with {flag} s or {flag} ms."
            )
        else:
            units[role] = TimeUnit("s" if bare else "", 1.0)
        if not bare:
            units[role] = TimeUnit("units as in the cells", units[role].per_second)
    if rate and not sampled:
        raise InputError(
            "--sample-rate does not apply, as the times that are read have another unit. Leave it "
            "out, or name columns of samples with --onset-column and --end-column."
        )
    return {role: units[role] for role in times}


def with_dates_as_seconds(table: Table, times: dict[str, int], notes: list[str]) -> Table:
    """Count dates with times from the earliest, or from 1970, which stands for no date."""
    dated = [times[role] for role in ("onset", "end") if role in times]
    found = [{c: m for c in dated if (m := moment(row[c])) is not None} for row in table.rows]
    moments = [time for row in found for time in row.values()]
    if not any(time % _DAY for time in moments) or any(
        is_time(row[column]) for row in table.rows for column in dated
    ):
        return table
    zero = 0 if 0 <= min(moments) < 365 * _DAY else min(moments)
    if zero:
        notes.append("Counted the dates and times in seconds from the earliest.")
    rows = []
    for row, dates in zip(table.rows, found, strict=True):
        cells = {c: Formatted((time - zero) / 1e6, "", "s") for c, time in dates.items()}
        rows.append(replace(row, cells=[cells.get(c, cell) for c, cell in enumerate(row.cells)]))
    return replace(table, rows=rows)
