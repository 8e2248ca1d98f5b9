"""Subtitles in SubRip (``.srt``) and WebVTT (``.vtt``), through webvtt-py."""

import html
import io
import re
from pathlib import Path

from spiking_seq.errors import InputError, NoEvents
from spiking_seq.readers.decoding import damaged
from spiking_seq.readers.formats.spans import between, events_from_spans
from spiking_seq.readers.read_options import COLUMNS, ReadOptions
from spiking_seq.readers.times import UNITS, TimeParser
from spiking_seq.sequence.events import Events

_STYLE = re.compile(r"\{\\[^{}]*\}")
_FORM = "Write each as its number, a line like 00:00:01,000 --> 00:00:01,600, and its text"


def read_subtitles(text: str, path: Path, options: ReadOptions) -> Events:
    """Return an event for each subtitle, whose text without markup is the label."""
    import webvtt

    unused = ("format", "tier", "time_unit", "duration_unit", "sample_rate", "decimal", *COLUMNS)
    options.refuse("subtitles", *unused)
    # A line of spaces parts two subtitles, except where it is the first line of one's text.
    text = re.sub(r"(?m)(-->.*\n +$)|(?<![ \t])[ \t]+$", r"\1", text.strip())
    with damaged("subtitle file", _FORM):
        kind = "vtt" if text.startswith("WEBVTT") else "srt"
        cues = webvtt.from_buffer(io.StringIO(text), format=kind).captions
    timed = len(re.findall("(?m)^ *[0-9:.,]+ *-+ *>|^.*--> *[0-9]+:", text))
    if not timed:
        raise NoEvents("There are no events: the file has no subtitles.")
    if len(cues) < timed:  # the library passes over what it cannot read
        raise InputError(f"Only {len(cues):,} of {timed:,} subtitles can be read. {_FORM}.")
    parse = TimeParser.for_cells((), None, ".").parse
    spans = [
        between(
            # <unk> is a label, and {\an8} says where on the screen it stands.
            " ".join(html.unescape(_STYLE.sub("", cue.text.strip() or cue.raw_text)).split()),
            parse(cue.start, 1, "The start of a subtitle"),
            parse(cue.end, 1, "The end of a subtitle"),
        )
        for cue in cues
    ]
    return events_from_spans(spans, UNITS["s"], options, "subtitles")
