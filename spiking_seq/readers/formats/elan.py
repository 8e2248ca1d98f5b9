"""ELAN's ``.eaf`` files, through pympi."""

import re
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

from spiking_seq.errors import InputError
from spiking_seq.readers.decoding import damaged
from spiking_seq.readers.formats.spans import between, events_from_spans
from spiking_seq.readers.read_options import COLUMNS, ReadOptions
from spiking_seq.readers.selection import find_tier
from spiking_seq.readers.times import UNITS, TimeUnit
from spiking_seq.sequence.events import Event, Events
from spiking_seq.wording import quoted

_UNITS = {
    "milliseconds": UNITS["ms"],
    "PAL-frames": TimeUnit("frames at 25 Hz", 25.0),
    "NTSC-frames": TimeUnit("frames at 29.97 Hz", 30_000 / 1001),
}
_SCHEMA = "{http://www.w3.org/2001/XMLSchema-instance}noNamespaceSchemaLocation"


def read_elan(text: str, path: Path, options: ReadOptions) -> Events:
    """Return the annotations of the chosen tier."""
    from pympi import Eaf

    unused = ("format", "time_unit", "duration_unit", "sample_rate", "decimal", *COLUMNS)
    options.refuse("an ELAN file", *unused)
    with TemporaryDirectory() as folder:  # pympi reads only from a path, and the text is decoded
        copy = Path(folder, "copy.eaf")
        with damaged("ELAN file", "Open it in ELAN, and save it again"):
            root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
            header = root.find("HEADER[@TIME_UNITS]")
            unit = UNITS["ms"] if header is None else _UNITS[header.attrib["TIME_UNITS"]]
            # pympi insists on attributes that are optional, of parts that hold no events.
            root[:] = [part for part in root if part.tag in ("TIME_ORDER", "TIER")]
            root.attrib = {"VERSION": "3.0", _SCHEMA: ""}
            ElementTree.ElementTree(root).write(copy, encoding="utf-8")
            file = Eaf(copy)
            tiers = [(name, len(tier[0]) + len(tier[1])) for name, tier in file.tiers.items()]
            name = tiers[find_tier(tiers, options.tier)][0]
            spans = _spans(file, name)
    return events_from_spans(spans, unit, options, f"an ELAN file: the tier {quoted(name)}")


def _spans(file: Any, name: str) -> list[Event]:
    """Return a tier's annotations. One that refers to another has the times of that one.

    pympi's own method fails on tiers under a subdivision, and gives each part the whole's times.
    """
    aligned, referring = file.tiers[name][:2]
    found = [(key, entry[2]) for key, entry in aligned.items()]
    found += [(key, entry[1]) for key, entry in referring.items()]
    for _ in file.tiers:  # each step goes up by one tier
        found = [(file.tiers[file.annotations[k]][1].get(k, [k])[0], text) for k, text in found]
    spans, shared = [], Counter(key for key, _ in found)
    for key, text in found:
        start, end = (file.timeslots[s] for s in file.tiers[file.annotations[key]][0][key][:2])
        if start is None or end is None or shared[key] > 1:
            raise InputError(
                f"{quoted(text)} in the tier {quoted(name)} has no times of its own. Align it in "
                "ELAN, or choose the tier above it with --tier."
            )
        spans.append(between(" ".join(text.split()), start, end))
    return sorted(spans, key=lambda span: span.onset)
