"""Praat's TextGrids, in the long and the short text form.

Both hold the same numbers and quoted texts in the same order. The long form adds words between
them, which Praat itself passes over.

We parse them ourselves because praatio 6.2 misreads in silence: it drops the sign of a negative
onset, and returns what is left of a truncated short file. It also fails on times like ``5e-05``,
which Praat writes, on decimal commas, and on a label such as ``item [1]``.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from spiking_seq.errors import InputError
from spiking_seq.readers.formats.spans import between, events_from_spans
from spiking_seq.readers.read_options import COLUMNS, ReadOptions, check_count
from spiking_seq.readers.registry import PRAAT_SIGN
from spiking_seq.readers.selection import clean_label, find_tier
from spiking_seq.readers.times import given_unit
from spiking_seq.sequence.events import Event, Events
from spiking_seq.wording import counted, quoted

MAX_TIERS = 1000

_TOKEN = re.compile(
    r"""(?P<text>"[^"]*+(?:""[^"]*+)*+")
    | (?P<flag><\w{1,20}>)
    | !.* | \[[ \d]{0,20}\]  # a comment, or an index
    | (?P<number>[-+.\d][^\s=!]*)
    | (?P<stray>")
    | [^\s="\[<]+""",
    re.VERBOSE,
)
_NUMBER = r"[-+]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?"
_SAVE = "In Praat, select the TextGrid and choose 'Save as text file'."


@dataclass(frozen=True)
class _Tier:
    name: str
    item: str  # "interval" or "point"
    spans: list[Event]
    gaps: int


class _Values:
    """The values of a Praat text file, taken one at a time."""

    def __init__(self, text: str, start: int) -> None:
        self.line = 1
        self._tokens = self._scan(text, start)

    def _scan(self, text: str, start: int) -> Iterator[re.Match[str]]:
        at = 0
        for token in _TOKEN.finditer(text, start):
            if token.lastgroup:
                self.line += text.count("\n", at, token.start())
                at = token.start()
                yield token

    def misplaced(self, found: str, expected: str) -> InputError:
        return InputError(
            f"This TextGrid is damaged: line {self.line} has {quoted(found)} where {expected} "
            "should be. Check the values, the quotes and the number of intervals up to there, or "
            "save it again from Praat."
        )

    def take(self, kind: str, expected: str, form: str = "(?s).*") -> str:
        token = next(self._tokens, None)
        if token is None:
            raise InputError(
                f"This TextGrid ends too early: {expected} should follow line {self.line}. "
                "Copy the whole file, or save it again from Praat."
            )
        if token.lastgroup != kind or not re.fullmatch(form, token[0]):
            raise self.misplaced(token[0], expected)
        return token[0]

    def text(self, expected: str) -> str:
        inner = self.take("text", f"{expected} in quotes")[1:-1].replace('""', '"')
        return clean_label(" ".join(inner.split("\n")))

    def time(self) -> float:
        return float(self.take("number", "a time", _NUMBER).replace(",", "."))

    def count(self, what: str) -> int:
        return int(self.take("number", f"the number of {what}", "[0-9]{1,15}"))

    def finish(self) -> None:
        if token := next(self._tokens, None):
            raise self.misplaced(token[0], "the end of the file")


def read_textgrid(text: str, path: Path, options: ReadOptions) -> Events:
    """Return the intervals with text, or the points, of the chosen tier."""
    options.refuse("a TextGrid", "sample_rate", "duration_unit", "decimal", *COLUMNS)
    tiers = _tiers(text)
    index = find_tier([(tier.name, len(tier.spans)) for tier in tiers], options.tier)
    tier = tiers[index]
    notes = [f"Read {counted(tier.gaps, 'interval')} without text as silence."] if tier.gaps else []
    layout = f"a Praat TextGrid: the {tier.item}s of tier {index + 1}, {quoted(tier.name)}"
    return events_from_spans(tier.spans, given_unit(options), options, layout, notes)


def _tiers(text: str) -> list[_Tier]:
    start = re.search(PRAAT_SIGN, text[:1000])
    if start is None:
        raise InputError(
            'This is no TextGrid: it does not start with File type = "ooTextFile". '
            "Leave out --format."
        )
    if start[1].lower() != "ootextfile":
        raise InputError(f"This TextGrid is in Praat's chronological form. {_SAVE}")
    values = _Values(text, start.start())
    values.text("the file's type")
    if (kind := values.text("the object's class")).lower() != "textgrid":
        raise InputError(f"This Praat file holds a {quoted(kind)}, not a TextGrid. {_SAVE}")
    values.time()
    values.time()
    if values.take("flag", "<exists>").lower() == "<absent>":
        return []
    if (count := values.count("tiers")) > MAX_TIERS:
        raise InputError(
            f"This TextGrid lists {count:,} tiers, and the limit is {MAX_TIERS:,}. "
            "Extract the tier that is to be learned."
        )
    tiers = [_tier(values) for _ in range(count)]
    values.finish()
    return tiers


def _tier(values: _Values) -> _Tier:
    kind = values.text("a tier's class")
    item = {"intervaltier": "interval", "texttier": "point"}.get(kind.lower())
    if item is None:
        raise values.misplaced(kind, "IntervalTier or TextTier")
    name = values.text("the tier's name")
    values.time()
    values.time()
    count = values.count(f"{item}s")
    check_count(count)
    spans = []
    for _ in range(count):
        start, line = values.time(), values.line
        end = values.time() if item == "interval" else start
        if (label := values.text("a label")) or item == "point":
            spans.append(between(label, start, end, f"line {line}"))
    return _Tier(name, item, spans, count - len(spans))
