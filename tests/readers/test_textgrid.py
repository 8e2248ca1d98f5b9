import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from spiking_seq.errors import InputError
from spiking_seq.readers.read_options import ReadOptions
from spiking_seq.readers.registry import read_file
from spiking_seq.wording import printable

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

THREE = [("A", 0, 0.6), ("B", 0.6, 0.4), ("C", 1.5, 1)]
SYLLABLES = ("syll", [(0, 0.6, "A"), (0.6, 1, "B"), (1, 1.5, " "), (1.5, 2.5, "C")])
BEATS = ("beat", [(0.25, "x"), (1, "")])


def grid(*tiers, short=False):
    """A tier is a name and its items: (start, end, text), or (time, mark)."""

    def entry(key, value):
        shown = '"' + value.replace('"', '""') + '"' if isinstance(value, str) else value
        return f"{shown}\n" if short else f"    {key} = {shown} \n"

    def heading(words):
        return "" if short else f"{words}\n"

    span = entry("xmin", 0) + entry("xmax", 9)
    text = 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n' + span
    text += ("<exists>\n" if short else "tiers? <exists>\n") + entry("size", len(tiers))
    text += heading("item []:")
    for number, (name, items) in enumerate(tiers, 1):
        points = len(items[0]) == 2
        what, keys = ("points", "number mark") if points else ("intervals", "xmin xmax text")
        text += heading(f"item [{number}]:")
        text += entry("class", "TextTier" if points else "IntervalTier") + entry("name", name)
        text += span + entry(f"{what}: size", len(items))
        for index, item in enumerate(items, 1):
            text += heading(f"{what} [{index}]:") + "".join(map(entry, keys.split(), item))
    return text


LONG, SHORT = grid(SYLLABLES), grid(SYLLABLES, short=True)


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        SHORT,
        LONG.replace("\n", "\r\n"),
        SHORT.replace("\n", "\r"),
        "\n" + LONG.replace("\n", "\n\n"),
        LONG.replace(" = ", "=").replace("    ", "\t"),
        LONG.upper(),
        LONG.replace("0.6", "0,6"),
        SHORT.replace("0.6\n", '6e-1 ! was "0.7"\n'),
        SHORT.replace('File"\nObject class = ', 'File short"\n'),
        grid(("empty", [(0, 9, "")]), SYLLABLES),
    ],
    ids=range(11),
)
def test_every_way_of_saving_gives_the_same_events(read, text):
    assert read(text) == THREE


def test_several_tiers_need_a_choice(read, saved):
    text = grid(SYLLABLES, BEATS)
    with pytest.raises(InputError, match=r"--tier.*1 'syll' \(3 events\), 2 'beat' \(2 events"):
        read(text)
    assert read(text, tier="Syll") == read(text, tier="1") == THREE
    assert read(text, tier=2) == [("x", 0.25, 0), ("", 1, 0)]
    how = read_file(saved(text), ReadOptions(tier="beat")).how
    assert how == "a Praat TextGrid: the points of tier 2, 'beat', in seconds"


def test_negative_and_tiny_times_are_kept(read):
    items = [(-0.5, 5e-05, "item [1]"), (5e-05, 1, "b")]
    assert read(grid(("t", items))) == [("item [1]", -0.5, 0.50005), ("b", 5e-05, 0.99995)]


def test_rows_count_the_intervals_with_text(read):
    assert read(LONG, rows="3") == THREE[2:]


def test_a_label_may_span_lines_and_hold_what_looks_like_values(read):
    assert read(grid(("t", [(0, 1, 'a\nxmin = 3 "b" !')]))) == [('a xmin = 3 "b" !', 0, 1)]


def test_a_guessed_encoding_is_noted_and_keeps_the_layout(saved):
    events = read_file(saved(LONG.replace('"A"', '"flûte"').encode("cp1252")), ReadOptions())
    assert events[0].label == "flûte"
    assert "cp1252" in events.notes[-1] and "TextGrid" in events.how


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (LONG[:-30], {}, "ends too early"),
        (LONG.replace("size = 4", "size = 3"), {}, "'1.5' where the end of the file"),
        (LONG.replace("size = 4", "size = 400000"), {}, "limit is 100,000"),
        (LONG.replace("size = 1", "size = 4000"), {}, "limit is 1,000"),
        (LONG.replace('"B"', '"B'), {}, "damaged: line"),
        (LONG.replace("xmax = 0.6", "xmax = 0.6x"), {}, "line 17 has '0.6x' where a time"),
        (LONG.replace("2.5", "1.2"), {}, "'C'.*before its onset"),
        (LONG.replace("2.5", "1e999"), {}, "not a finite"),
        (LONG.replace('"TextGrid"', '"Pitch 1"'), {}, "'Pitch 1', not a TextGrid"),
        ('"Praat chronological TextGrid text file"\n0 1', {}, "Save as text file"),
        (b"ooBinaryFile\x08TextGrid\0\0", {}, "Save as text file"),
        (grid(("t", [(0, 1, "")])), {}, "no events"),
        (grid(("t", [(0, 1, "")]), SYLLABLES), {"tier": "t"}, "Tier 1 has no events"),
        (grid(SYLLABLES, SYLLABLES), {"tier": "syll"}, "give a number"),
        (LONG, {"tier": "syl"}, "Did you mean 'syll'"),
        (LONG, {"sample_rate": 100}, "--sample-rate does not apply"),
        (LONG, {"duration_unit": "ms"}, "--duration-unit does not apply"),
        (LONG, {"format": "table"}, "is a Praat file"),
        ("A:1", {"format": "textgrid"}, "no TextGrid"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_refusals_name_the_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@seeded
@given(
    st.lists(st.text('aə鳥1"![=<> ', max_size=5), min_size=1, max_size=6),
    st.booleans(),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
)
def test_a_saved_tier_reads_back(read, labels, short, encoding):
    items = [(n / 4, (n + 1) / 4, label) for n, label in enumerate(["first", *labels])]
    content = grid(BEATS, ("t", items), short=short).encode(encoding)
    assert read(content, tier="t") == [(t.strip(), at, 0.25) for at, _, t in items if t.strip()]


@seeded
@given(st.dictionaries(st.integers(24, len(SHORT) - 1), st.sampled_from('"\n -.e9x!<'), max_size=3))
def test_a_damaged_file_gives_events_or_our_error(read, damage):
    try:
        events = read("".join(damage.get(at, letter) for at, letter in enumerate(SHORT)))
    except InputError as error:
        assert str(error) == printable(str(error))
    else:
        assert events and all(duration >= 0 for _, _, duration in events)
