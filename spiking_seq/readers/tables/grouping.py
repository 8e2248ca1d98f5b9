"""The groups of rows in one table that are not one sequence: recordings and tiers.

A column such as ``file`` or ``session`` always tells recordings, unless it names stimuli. Any other
does if the onsets restart with it. Otherwise they are numbered where onsets restart and labels
recur, which tells them from rows that are merely out of order.

Tiers, such as words and their phones, are told by a column ``tier``, by one whose values' events
nest, or by label columns of which each row fills one.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby, pairwise

from spiking_seq.errors import InputError
from spiking_seq.readers.selection import find_tier
from spiking_seq.readers.tables.cell_table import Row, Table
from spiking_seq.readers.tables.column_roles import PLAIN, REMARKS
from spiking_seq.readers.tables.headers import GROUPS, heading_of, key_of
from spiking_seq.readers.times import TimeParser, is_missing, is_text
from spiking_seq.sequence.events import Event

#: Columns that name a recording, and those that do unless they name each event's stimulus.
_RECORDINGS = (
    "soundfiles beginfile beginpath utteranceid "
    "(recording|rec|session|observation|take|utt)s?(name|id|number|no)?"
)
_FILES = (
    "(audio|sound|wave?|video|media|source|notated|recording|rec|song|data|in|input)?"
    "(file|path|filepath)s?(name|id|stem)?s? (f|wav|audio|video|clip)(name|id) wav"
)
_MEDIA = re.compile(r"(?i).+\.(wav|flac|mp[34]|ogg|m4a|aiff?|cbin|w4v|avi|mov|mkv|eaf|textgrid)")
_TIER = re.compile(r"(?i)(.* - )?(words|phones|phonemes|syllables|utterances)")
_MOST_TIERS = 8


def recording_columns(table: Table, columns: Mapping[str, int]) -> list[int]:
    """Return the columns that name recordings, by their own name or by what they hold."""
    files = table.like(_FILES)
    for column, name in enumerate(table.names):
        cells = [cell for row in table.rows if (cell := str(row[column]).strip())]
        vague = not heading_of(name).role or name.lower() == "name"
        # Without a header, names that stand in blocks before the times, as in RTTM files.
        leads = not any(table.names) and "label" in columns and column < columns.get("onset", 0)
        blocks = leads and all(map(is_text, cells)) and _in_blocks(cells)
        if blocks or (vague and cells and all(map(_MEDIA.fullmatch, cells))):
            files.append(column)
    if "onset" not in columns:  # a list of files to play, unless one has several rows
        files = [c for c in files if any(a[c] == b[c] for a, b in pairwise(table.rows))]
    files = [column for column in files if column not in table.like(table.layout.stimuli)]
    skipped = {*columns.values(), *table.like(table.layout.ignored)}
    found = dict.fromkeys(_certain(table) + files)
    return [column for column in found if column not in skipped]


def _certain(table: Table) -> list[int]:
    return table.like(f"{table.layout.recording} {_RECORDINGS}")


def _in_blocks(names: Sequence[str]) -> bool:
    """Return whether rows of one name stand together, and some name has several."""
    return sum(1 for _ in groupby(names)) == len(set(names)) < len(names)


def _grouped(names: Sequence[str], events: Sequence[Event]) -> list[list[Event]]:
    groups: dict[str, list[Event]] = {}
    for name, event in zip(names, events, strict=True):
        groups.setdefault(name, []).append(event)
    return list(groups.values())


def start_again(names: Sequence[str], events: Sequence[Event]) -> bool:
    """Return whether rows of one name stand together, and the onsets go back with a new name."""
    back = [
        a != b for (a, x), (b, y) in pairwise(zip(names, events, strict=True)) if y.onset < x.onset
    ]
    return 2 * sum(back) > len(back) and _in_blocks(names)


def _share_labels(groups: Sequence[Sequence[Event]]) -> bool:
    """Return whether labels recur between groups, as they do not in a table sorted by kind."""
    labels = [{event.label for event in group} for group in groups]
    return sum(map(len, labels)) > len(set().union(*labels))


def _mix_labels(groups: Sequence[Sequence[Event]]) -> bool:
    return any(len({event.label for event in group}) > 1 for group in groups)


def _collide(events: Sequence[Event]) -> bool:
    """Return whether many events would overlap on one clock."""
    pairs = pairwise(sorted(events, key=lambda event: event.onset))
    return 4 * sum(a.onset + (a.duration or 0) / 2 > b.onset for a, b in pairs) >= len(events)


def _numbers(events: Sequence[Event]) -> list[str]:
    """Number the stretches of rows whose onsets start again, or return nothing."""
    numbers, first, number = ["1"], events[0].onset, 1
    for before, event in pairwise(events):
        if event.onset < before.onset and event.onset < (first + before.onset) / 2:
            first, number = event.onset, number + 1
        numbers.append(str(number))
    groups = _grouped(numbers, events)
    long = sum(len(group) > 1 for group in groups)
    drops = sum(b.onset < a.onset for a, b in pairwise(events))
    # Shuffled rows go back at every other step.
    ordered = len(events) >= 3 * (drops + 1) or len({group[0].label for group in groups}) == 1
    alike = _share_labels(groups) and (_mix_labels(groups) or not _mix_labels([events]))
    return numbers if long > 1 and 4 * long >= 3 * (drops + 1) and ordered and alike else []


def _are_stimuli(names: Sequence[str], events: Sequence[Event], likely: bool) -> bool:
    """Return whether files follow one another on one clock as stimuli do, each with one label.

    Unless that is `likely`, a file must return after another, or many must have a row each.
    """
    if _mix_labels(_grouped(names, events)) or any(b.onset <= a.onset for a, b in pairwise(events)):
        return False
    returning = sum(1 for _ in groupby(names)) > len(set(names))
    return len(set(names)) == len(names) > 3 or (_mix_labels([events]) and (returning or likely))


def with_recordings(
    table: Table,
    columns: Mapping[str, int],
    naming: Sequence[int],
    events: Sequence[Event],
    notes: list[str],
) -> tuple[list[Event], str]:
    """Return the events with the names of their recordings, and what told those apart.

    The columns in `naming` always do. Any other does only if the onsets start again with it.
    """
    usual = table.like(GROUPS)
    skipped = {*columns.values(), *table.like(table.layout.ignored)}
    others = [column for column in (*usual, *range(len(table.names))) if column not in skipped]
    parts: dict[tuple[str, ...], list[int]] = {(): list(range(len(events)))}
    used, single = [], ""
    files = set(naming) - set(_certain(table))
    played = "onset" not in columns or "trial_type" in table.names

    def splits(column: int, names: list[str], part: list[Event]) -> bool:
        if column in naming:
            return len(set(names)) > 1
        groups = _grouped(names, part)
        mixed = _mix_labels(groups) or not _mix_labels([part])
        apart = column in usual or (mixed and (_share_labels(groups) or _collide(part)))
        return start_again(names, part) and apart

    def split(found: dict[tuple[str, ...], list[str]]) -> None:
        for key, names in found.items():
            for index, name in zip(parts.pop(key), names, strict=True):
                parts.setdefault((*key, name), []).append(index)

    for column in dict.fromkeys([*naming, *others]):
        pairs = (pair for part in parts.values() for pair in pairwise(part))
        if column not in naming and all(events[a].onset <= events[b].onset for a, b in pairs):
            break
        name = ""  # a name that is typed once holds for the rows under it
        typed = {row.where: (name := str(row[column]).strip() or name) for row in table.rows}
        cells = [typed[event.where] for event in events]
        if not cells[0] and column not in naming:
            continue
        if column in naming and len(set(cells)) == 1:
            single = single or cells[0]
        elif column in files and _are_stimuli(cells, events, played):
            notes.append(f"Took the files in {table.title(column)} for stimuli, not recordings.")
            continue
        names = {key: [cells[i] or "(unnamed)" for i in part] for key, part in parts.items()}
        found = {k: n for k, n in names.items() if splits(column, n, [events[i] for i in parts[k]])}
        used += [column] if found else []
        split(found)
    numbered = {k: n for k, part in parts.items() if (n := _numbers([events[i] for i in part]))}
    split(numbered)
    recordings = {index: "/".join(key) or single for key, part in parts.items() for index in part}
    by = [table.titles(used)] * bool(used) + ["onsets that start again"] * bool(numbered)
    return [replace(e, recording=recordings[i]) for i, e in enumerate(events)], " and ".join(by)


def one_tier(
    table: Table,
    rows: list[Row],
    columns: dict[str, int],
    recordings: Sequence[int],
    wanted: str | int | None,
) -> tuple[list[Row], str]:
    """Return the rows of the chosen tier, and its name. A tier that is a column is the labels."""
    free = [c for c in range(len(table.names)) if c not in (*columns.values(), *recordings)]
    numbers = [c for c in table.like(table.layout.sequences) if _varies(rows, c, recordings)]
    by_row = [c for c in table.like("tier(name|id)?") + numbers if c in free]
    known = table.layout.tiers or any(c in free for c in table.like(table.layout.label))
    by_row = by_row or ([] if known else _naming_tiers(table, columns, free, recordings))
    tiers: dict[str, list[Row]] = {}
    if by_row:
        columns["tier"] = by_row[0]
        prefix = "sequence " * (by_row[0] in numbers)  # so that --tier 1 is the first, not "1"
        for row in rows:
            tiers.setdefault(prefix + str(row[by_row[0]]).strip(), []).append(row)
    elif table.layout.tiers or not known:
        for column in _tier_columns(table, columns, free):
            tiers[table.names[column]] = [row for row in rows if str(row[column]).strip()]
    if not any(tiers.values()):
        if wanted is not None:
            raise InputError("--tier does not apply, as there are no tiers here. Leave it out.")
        return rows, ""
    name = list(tiers)[find_tier([(name, len(tier)) for name, tier in tiers.items()], wanted)]
    if not by_row:
        columns["label"] = table.names.index(name)
    return tiers[name] if by_row or len(tiers) > 1 else rows, name


def _varies(rows: Sequence[Row], column: int, within: Sequence[int]) -> bool:
    """Return whether a column differs between rows that agree in the columns `within`."""
    found = {tuple(row[c] for c in (column, *within)) for row in rows}
    return len(found) > len({key[1:] for key in found})


def _naming_tiers(
    table: Table, columns: dict[str, int], free: Sequence[int], recordings: Sequence[int]
) -> list[int]:
    """Return the columns, beside the labels, that name an aligner's tiers or events that nest."""
    first, remarks = table.rows[0], table.like(f"{GROUPS} {REMARKS}")
    texts = [c for c in free if is_text(first[c]) or heading_of(table.names[c]).role == "label"]
    texts = [column for column in texts if column not in remarks]
    rows = [row for row in table.rows if all(row[c] in (first[c], "") for c in recordings)]
    found = []
    for column in (c for c in texts if c not in table.like(PLAIN)):
        groups: dict[str, list[Row]] = {}
        for row in rows:
            groups.setdefault(str(row[column]).strip(), []).append(row)
        labelled = "label" in columns or any(_varies(rows, c, ()) for c in texts if c != column)
        few = labelled and "" not in groups and len(groups) <= _MOST_TIERS
        if few and (all(map(_TIER.fullmatch, groups)) or _nest([*groups.values()], columns)):
            found.append(column)
    return found


def _nest(groups: Sequence[Sequence[Row]], columns: dict[str, int]) -> bool:
    """Return whether most events of the largest group lie within longer ones of another."""
    parse = TimeParser.for_cells((), None, ",").parse

    def spans(rows: Sequence[Row]) -> Iterator[tuple[float, float]]:
        for row in rows:
            with suppress(InputError, KeyError):  # a row without both times tells nothing
                start = parse(row[columns["onset"]], 1, "")
                other = parse(row[columns["end" if "end" in columns else "duration"]], 1, "")
                yield start, other if "end" in columns else start + other

    def within(part: tuple[float, float], wholes: list[tuple[float, float]]) -> bool:
        start, end = wholes[max(bisect_right(wholes, (part[0], math.inf)) - 1, 0)]
        return start <= part[0] < part[1] <= end + 1e-6 and part != (start, end)

    *others, parts = sorted((sorted(spans(group)) for group in groups), key=len)
    return any(2 * sum(within(part, o) for part in parts) > len(parts) for o in others if o)


def _tier_columns(table: Table, columns: dict[str, int], free: list[int]) -> list[int]:
    """Return the columns that are tiers: ELAN's, or labels of which each row fills just one."""
    if "label" in columns:
        return [columns["label"]] if table.layout.tiers else []
    names = {column: table.names[column] for column in free if table.names[column]}
    if table.layout.tiers:
        timed = re.compile("begintime|endtime|duration").match
        return [
            c for c, name in names.items() if not (heading_of(name).unit and timed(key_of(name)))
        ]
    remarks = table.like(REMARKS)
    labels = [
        c for c, name in names.items() if heading_of(name).role == "label" and c not in remarks
    ]
    used = {tuple(c for c in labels if not is_missing(row[c])) for row in table.rows}
    apart = "onset" in columns and len(used) > 1 and all(len(filled) == 1 for filled in used)
    return labels if apart else []
