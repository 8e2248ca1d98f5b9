"""What a table's header says: each column's role and unit, and which program wrote the table."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from spiking_seq.readers.times import PER_SECOND, Cell

_LABELS = (
    "trialtype label eventtype annotation name event syllable note stimulus stim condition "
    "species phrase tone pitch item word|phone|phoneme symbol behavior behaviour description text "
    "type category class call state phase element sound bezeichnung ereignis nom etiquette "
    "evenement etiqueta nombre evento value marker code tag cluster clusterid midi midinote notes"
)
# For each role, spellings from the most to the least telling. Those in one string rank alike.
_SPELLINGS = {
    "onset": (
        "onset start begin beginning tstart tmin xmin beginn anfang debut inicio inizio",
        "time t timestamp from on zeit temps tiempo",
    ),
    "duration": (
        "duration dur dauer duree duracion duracao durata duur",
        "length len delta lange",
    ),
    "end": ("end offset stop finish tend tstop tmax xmax ende fin", "to off"),
    "label": tuple(words.replace("|", " ") for words in _LABELS.split()),
}
_RANKS = {
    word: (role, rank)
    for role, spellings in _SPELLINGS.items()
    for rank, words in enumerate(spellings)
    for word in words.split()
}
_SUBJECT = re.compile(
    "event|stim(ulus)?|note|tone|trial|syllable|phrase|segment|sound|call|item|condition"
)
_FILLERS = frozenset(("time", "times", "in", "of"))
_NOT_TIME = re.compile(
    "(sample|frame|beat|tick|bar|scan|tr|volume|hour|day|tenth|[cd]s|(centi|deci)second)s?|hr?|k?hz"
)
_SECONDS = re.compile(r"(?i)(?<![a-z])(h+:)?(m+:)?ss?[.,](msec|ms|s+|f+)\b")  # with a fraction
# Units that only look like known ones: 0.1 ms, 100 ns, ms/10, tenths of a ms, min.sec.
_SCALED = re.compile(
    r"(?<![a-z0-9.])(?!1[ _]?[a-zμ])[0-9][0-9./,]*[ _]?(ms(ec)?|[uμn]s|s(ec)?)(?![a-z])"
    r"|(?<![a-z])(ms(ec)?|s(ec)?) ?[/*x×] ?[0-9]+|(tenth|hundredth)s?[a-z _]*|m(m|in)\.s(s|ec)"
)
_ONSET_HINT = re.compile("onset|start|begin|latenc|time|stamp|clock|elapsed|sample|^(when|at|t0)$")
_COUNTER = re.compile(
    "(trial|event|row|item|stim|block)?(n|nr|no|num|number|id|idx|index|order)?|trial|unnamed0"
    "|.*this(n|trialn|repn|index)|rep(etition)?|seq(uence)?|step|selec(tion)?|channel|urevent"
)
_MEASURE = re.compile(
    "freq|hz$|db$|pitch|midi|amp|level|loud|veloc|volume|intens|contrast|^ori|angle|size|prob|key"
    "|correct|accura|confid|quality"
)
#: Columns that name a recording wherever the onsets start again with them.
GROUPS = (
    "(subject|participant|speaker|bird|animal|run|block|trial|bout|song|day)s?(name|id|no|number)?"
)
_CLOCK_WORDS = frozenset(("hh", "mm", "ss", "sss"))
_LESS_TELLING = 100  # added to the rank of `stim_duration`, so that `duration` wins
USUAL = "*"  # in place of a pattern: any usual name for the role


@dataclass(frozen=True)
class Heading:
    """The meaning of a column's name.

    Attributes
    ----------
    role : str or None
        ``label``, ``onset``, ``duration`` or ``end``.
    rank : int
        Of two columns with one role, the one of lower rank is read.
    unit : str or None
        The unit named, whether or not it is one of time.
    """

    role: str | None = None
    rank: int = 0
    unit: str | None = None

    @property
    def vague(self) -> bool:
        """Whether the name, like ``time``, is only a second choice for its role."""
        return self.rank % _LESS_TELLING > 0


def words_of(name: str) -> list[str]:
    """Return the words of a name, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", name)
    letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", letters).casefold())


@lru_cache(maxsize=1024)
def key_of(name: str) -> str:
    """Return a name without case, accents, spaces or punctuation."""
    return "".join(words_of(name))


def hints_at_onsets(name: str) -> bool:
    """Return whether a name, like ``latency`` or ``cue_started``, may be one for onsets."""
    key = key_of(name)
    return bool(_ONSET_HINT.search(key)) and not re.match("reaction|response|rest|wait", key)


def is_counter(name: str) -> bool:
    """Return whether a name is one for the numbers of rows or trials."""
    return bool(_COUNTER.fullmatch(key_of(name)))


def names_no_time(name: str) -> bool:
    """Return whether a name is one for numbers that are not times, such as frequencies."""
    timed = hints_at_onsets(name) or heading_of(name).unit in PER_SECOND
    return not timed and (is_counter(name) or bool(_MEASURE.search(key_of(name))))


def _look_up(words: list[str]) -> tuple[str, int] | None:
    word = "".join(words)
    singular = word if words[-1:] == ["s"] else word.removesuffix("s")  # onset_s is no plural
    return _RANKS.get(word) or _RANKS.get(singular)


@lru_cache(maxsize=1024)
def heading_of(name: str) -> Heading:
    """Return the role and unit of a column called `name`."""
    name = _SECONDS.sub("s", name)
    if scaled := _SCALED.search(name.casefold()):
        rest = heading_of(_SCALED.sub("#", name.casefold()))
        return Heading(rest.role, rest.rank + 2 * _LESS_TELLING, scaled[0].strip())
    words = words_of(name)
    if whole := _look_up(words):
        return Heading(*whole)
    unit = next(
        (word for word in words[::-1] if word in PER_SECOND or _NOT_TIME.fullmatch(word)), None
    )
    if unit in ("min", "mins") and words[0] == unit:  # min_duration is a minimum
        return Heading()
    if unit is None and (bracket := re.search(r"[(\[]([^()\[\]]+)[)\]]$", name.strip())):
        words = words_of(name.strip()[: bracket.start()])
        unit = None if _CLOCK_WORDS & set(words_of(bracket[1])) else bracket[1]
    words = [word for word in words if word != unit]
    core = [word for word in words if word not in _FILLERS] or words[:1]
    penalty = 0 if unit is None or unit in PER_SECOND else 2 * _LESS_TELLING
    found = _look_up(core) or _look_up([re.sub("time$", "", "".join(core))])
    if not found and len(core) == 2 and _SUBJECT.fullmatch(core[0]):
        found = _look_up(core[1:])
        penalty += _LESS_TELLING
    if found and found[0] == "label" and (unit in PER_SECOND or _FILLERS & set(words)):
        found = None  # stimulus_time and note_ms are no labels
    return Heading(found[0], found[1] + penalty, unit) if found else Heading(unit=unit)


@dataclass(frozen=True)
class Dialect:
    """Which columns of a kind of table hold what.

    Columns are patterns for their names without case or punctuation, between spaces, best first.

    Attributes
    ----------
    name : str
        What such a table is called, after "Read FILE as".
    marks : str
        The columns that tell the layout; all must be there.
    label, onset, duration, end : str
        The columns of each role. ``{}`` stands for the start of the onsets' name. Where the
        layout's own give onsets and lengths, no other column is taken for a time.
    recording : str
        The columns that name the recording.
    ignored : str
        The columns that hold neither labels nor recordings.
    stimuli : str
        The columns whose files are what was presented, and no recordings.
    asides : str
        The values of a column ``type`` that mark rows which are no events.
    unit : str
        The unit of times that name none.
    format : str
        The value of ``--format``, or the kind of `Table`, that forces the layout.
    fallback : bool
        Whether the layout holds only where no column has a usual name for onsets.
    untimed : bool
        Whether rows without an onset occur, and are left out.
    repeats : str
        The column that numbers events which are listed more than once.
    sequences : str
        The column that numbers the tiers within each recording.
    ms_onsets : bool
        Whether the program may write onsets in whole milliseconds beside durations in seconds.
    tiers : bool
        Whether each column that is not a time is a tier.
    footer : str
        The first cell of a second table under the events.
    """

    name: str
    marks: str = ""
    label: str = ""
    onset: str = USUAL
    duration: str = USUAL
    end: str = USUAL
    recording: str = ""
    ignored: str = ""
    stimuli: str = ".*(stim|target|probe|prime).* sounds? tones?"
    asides: str = ""
    unit: str = ""
    format: str = ""
    fallback: bool = False
    untimed: bool = False
    repeats: str = ""
    sequences: str = ""
    ms_onsets: bool = False
    tiers: bool = False
    footer: str = ""


def _elan(time: str) -> str:
    return f"{time}ssmsec {time}msec {time}hhmmssms {time}.*"


_BORIS = "subject modifiers?.* behaviou?r(type|alcategory)"
# fmt: off
LAYOUTS = (
    Dialect("Audacity labels", format="audacity", label="label"),
    Dialect("a label file", format="lab", label="label"),
    Dialect("labels and durations", format="inline", label="label"),
    Dialect("a Presentation log", "eventtype code time ttime|reqtime", label="code", onset="time",
           duration="duration", end="", unit="0.1 ms", footer="eventtype", ignored="trial"),
    Dialect("a Raven selection table", "selection begintimes", format="raven", onset="begintimes *",
           end="endtimes *", repeats="selection",
           ignored="selection view channel (begin|end)(date|clock|hour).* end(file|path)"),
    Dialect("an ELAN export", "begintime(ssmsec|msec|hhmmssms|hhmmssff|pal|ntsc).*",
           onset=_elan("begintime"), duration=_elan("duration"), end=_elan("endtime"), tiers=True,
           recording="file filepath", ignored="participant"),
    Dialect("BORIS aggregated events", "behaviou?r starts stops behaviou?rtype|observationid",
           label="behaviou?r", onset="starts", duration="durations", end="stops",
           recording="observationid", ignored=_BORIS),
    Dialect("BORIS events", "behaviou?r time status|behaviou?rtype subject|observationid",
           label="behaviou?r", onset="time", duration="duration", end="",
           recording="observationid", ignored=_BORIS),
    Dialect("an Observer XT export", "(timerelative|relativetime).* behaviou?r", label="behaviou?r",
           onset="timerelativesf timerelativehmsf (timerelative|relativetime)(s|seconds)? *",
           duration="durationsf durationhmsf *", end="", ignored=f"{_BORIS} eventtype"),
    Dialect("a crowsetta table", "label annotpath notatedpath|audiopath", label="label",
           onset="onsets *", end="offsets *",
           recording="notatedpath audiopath annotpath annotation", sequences="sequence"),
    Dialect("pyControl data", "time type subtype content", label="content", onset="time",
           duration="duration", end="", asides="info variable print warning error"),
    Dialect("an AVN syllable table", "files onsets offsets labels", label="labels", onset="onsets",
           duration="", end="offsets", recording="files"),
    Dialect("B-SOiD runs", "bsoidlabels starttime.* runlengths", label="bsoidlabels",
           onset="starttime.*", duration="runlengths", end="", unit="frames"),
    Dialect("BIDS events", "onset duration trialtype|<tabs>", format="bids",
           label="trialtype eventtype value", onset="onset *", duration="duration *", untimed=True),
    Dialect("MNE annotations", "onset duration description", onset="onset", duration="duration",
           ms_onsets=True),
    Dialect("EEGLAB events", "type latency", label="type", onset="latency", duration="duration",
           end="", unit="samples or seconds", fallback=True, ignored="number urevent"),
    Dialect("PsychoPy data", ".+started .+stopped|.*this(trial)?n|psychopyversion",
           onset=".+started", duration="duration", end="{}stopped", fallback=True, untimed=True,
           ignored="date expname expstart psychopyversion framerate .*this(n|.*n|index)",
           stimuli="(?!session).*"),
)
# fmt: on
OTHER = Dialect("a table")


def matching(patterns: str, names: Sequence[str]) -> list[list[int]]:
    """Return the columns that fit each pattern."""
    keys = [key_of(name) for name in names]
    return [
        [column for column, key in enumerate(keys) if re.fullmatch(pattern, key)]
        for pattern in patterns.split()
        if pattern != USUAL
    ]


def columns_like(patterns: str, names: Sequence[str]) -> list[int]:
    """Return the columns that fit any pattern, best first."""
    return list(dict.fromkeys(column for found in matching(patterns, names) for column in found))


def layout_of(names: Sequence[str], separator: str, forced: str | None) -> Dialect:
    """Return the layout that is forced, or else the first whose marks are among the names."""
    keys = {key_of(name) for name in names} | ({"<tabs>"} if separator == "\t" else set())
    timed = any(heading_of(name).role == "onset" for name in names)
    fitting = (
        layout
        for layout in LAYOUTS
        if layout.marks
        and not (layout.fallback and timed)
        and not (layout.format and forced == "table")
        and all(any(re.fullmatch(mark, key) for key in keys) for mark in layout.marks.split())
    )
    chosen = (layout for layout in LAYOUTS if forced and layout.format == forced)
    return next(chosen, None) or next(fitting, OTHER)


_ELAN_FORMS = {"hh:mm:ss.ms": r"\d\d:\d\d:\d\d\.\d{3}", "ss.msec": r"\d+\.\d{1,3}", "msec": r"\d+"}


def elan_header(cells: Sequence[Cell]) -> list[str]:
    """Return the names of ELAN's export without a header, if `cells` are a row of one."""
    forms = [
        next((form for form, like in _ELAN_FORMS.items() if re.fullmatch(like, str(cell))), "")
        for cell in cells
    ]
    used = list(dict.fromkeys(forms[2 : [*forms, "", "", ""].index("", 2)]))
    for times in (("Begin Time", "End Time", "Duration"), ("Begin Time", "End Time")):
        wanted = ["", "", *used * len(times)]
        if set(used) - {"msec"} and forms[: len(wanted)] == wanted and cells[len(wanted) :]:
            names = [f"{time} - {form}" for time in times for form in used]
            return ["Tier", "Participant", *names, "Annotation", "File", "File Path"][: len(cells)]
    return []
