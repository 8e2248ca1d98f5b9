import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from spiking_seq.errors import InputError
from spiking_seq.readers import read_events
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

CHORDS = "0.000 0.600 C:7\n0.600 1.000 A:min\n1.000 2.000 G:7\n"
PLAYED = [("C:7", 0, 0.6), ("A:min", 0.6, 0.4), ("G:7", 1, 1)]
PHONES = "0 9600 h#\n9600 16000 aa\n16000 32000 m\n"
SPOKEN = [("h#", 0, 0.6), ("aa", 0.6, 0.4), ("m", 1, 1)]
BY_NUMBER = {"onset_column": 1, "end_column": 2, "label_column": 3}


@pytest.mark.parametrize("name", ["song.lab", "SONG.LAB", "song.txt"])
@pytest.mark.parametrize(
    "content",
    [
        CHORDS,
        CHORDS.replace(" ", "\t"),
        CHORDS.replace(" ", "   ").replace("\n", " \r\n\r\n"),
        CHORDS.replace(".", ","),
        CHORDS.replace("0.600", "6e-01"),
        "# verse\n" + CHORDS,
        CHORDS.encode("utf-16"),
    ],
    ids=range(7),
)
def test_every_way_of_saving_gives_the_same_events(saved, content, name):
    assert [(e.label, e.onset, e.duration) for e in read_events(saved(content, name))] == PLAYED


@pytest.mark.parametrize("options", [{}, BY_NUMBER, {"format": "lab"}, {"format": "audacity"}])
def test_chords_that_all_end_in_a_number_are_not_inline_events(read, options):
    events = read(CHORDS.replace("A:min", "F:7"), **options)
    assert events == [("C:7", 0, 0.6), ("F:7", 0.6, 0.4), ("G:7", 1, 1)]


def test_a_title_is_passed_over_and_labels_keep_their_spaces(saved):
    events = read_events(saved("My song\n0.0 1.5 verse 1\n1.5 2.0\n", "song.lab"))
    assert [event.label for event in events] == ["verse 1", ""]
    assert "'My song'" in events.notes[0]


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (PHONES, r"--sample-rate 16000 \(.* 0.6 s", {"sample_rate": 16000}),
        (PHONES.replace(" ", "\t"), "--sample-rate", {"sample_rate": 16000}),
        (
            '"0"\t"9600"\t"h#"\n"9600"\t"16000"\t"aa"\n"16000"\t"32000"\t"m"\n',
            "--sample-rate",
            {"sample_rate": 16000},
        ),
        (PHONES.replace("0 ", "0.0 "), "--sample-rate", {"sample_rate": 16000}),
        ("0 6000000 h#\n6000000 1e7 aa\n1e7 2e7 m", "--sample-rate 1e7", {"sample_rate": 1e7}),
        (
            "0 6000000 h# -7.5 w\n6000000 10000000 aa -8.25\n10000000 20000000 m 3.0",
            "--sample-rate 1e7",
            {"sample_rate": 1e7},
        ),
        ("0 600 h#\n600 1000 aa\n1000 2000 m", "--time-unit", {"time_unit": "ms"}),
        (
            "0 600 h#\n600 1,000 aa\n1,000 2,000 m",
            "--decimal point",
            {"decimal": "point", "time_unit": "ms"},
        ),
        (
            "0 0.6 h#\n0.6 0.4 aa\n1 1 m",
            "--duration-column 2",
            {"duration_column": 2},
        ),
    ],
)
def test_following_the_advice_reads_the_file_rightly(read, text, message, options):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, **options) == SPOKEN


@pytest.mark.parametrize(
    ("text", "options", "events"),
    [
        (
            "0.5 C:7\n1.5 F:7\n",
            {"onset_column": 1, "label_column": 2},
            [("C:7", 0.5, None), ("F:7", 1.5, None)],
        ),
        (
            "C:7 600\nF:7 400\n",
            {"label_column": 1, "duration_column": 2, "time_unit": "ms"},
            [("C:7", 0, 0.6), ("F:7", 0.6, 0.4)],
        ),
        (
            "C:7,1\nF:7,2\n",
            {"label_column": 1, "duration_column": 2},
            [("C:7", 0, 1), ("F:7", 1, 2)],
        ),
        (
            "intro 0:30\nverse 1:15\n",
            {"label_column": 1, "duration_column": 2},
            [("intro", 0, 30), ("verse", 30, 75)],
        ),
        ("0|0.6|C:7\n0.6|1|F:7\n", BY_NUMBER, [("C:7", 0, 0.6), ("F:7", 0.6, 0.4)]),
        ("440 Hz:1\n880 Hz:2\n", {"format": "inline"}, [("440 Hz", 0, 1), ("880 Hz", 1, 2)]),
    ],
)
def test_columns_with_a_colon_are_not_taken_for_inline_text(read, text, options, events):
    with pytest.raises(InputError, match=r"--format inline.*by number"):
        read(text)
    assert read(text, **options) == events


@pytest.mark.parametrize(
    "text", ["A:0,5\nB:1,5", "tone 1: 0.5\ntone 2: 1.5", "A : 500 ms\nB : 1.5"]
)
def test_plain_inline_files_need_no_option(read, text):
    assert [duration for _, _, duration in read(text)] == [0.5, 1.5]


def test_typed_lines_of_a_label_file_are_not_inline_text():
    with pytest.raises(InputError, match=r"\.lab file"):
        read_events("0 0.6 C:7\n0.6 1 F:7")


@pytest.mark.parametrize(
    ("text", "options", "how"),
    [
        (CHORDS, {}, "a label file: start, end and label, in seconds"),
        (PHONES, {"sample_rate": 16000}, "and label, in samples at 16,000 Hz"),
        ("0.0\t1.5\tA\n", {}, "Audacity labels: start, end and label, in seconds"),
        ("A:500", {"duration_unit": "ms"}, "label:duration pairs, in milliseconds"),
        ("A:1,B:2ms", {}, "pairs, in seconds unless a unit is given"),
    ],
)
def test_the_layout_and_unit_are_told(saved, text, options, how):
    assert read_file(saved(text), ReadOptions(**options)).how.endswith(how)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0 1 A\n1 2 B", {}, "whole numbers"),
        (CHORDS + "2.0 N\n", {}, "end of row 4 is 'N'"),
        ("0.0 1e999 A", {}, "too large"),
        ("0.0 0.5 0.5 A\n", {}, "more cells.* 3 '0.5', 4 'A'"),
        ("#\n0.2 125 pau\n0.5 125 a\n", {}, "xlabel"),
        ('#!MLF!#\n"*/a.lab"\n0 100 a\n.\n', {}, "master label file"),
        ("0.0 0.5 A\n" * 100_001, {}, "limit is 100,000"),
        (CHORDS, {"sample_rate": 16000}, "Leave out --sample-rate"),
        (CHORDS, {"decimal": "comma"}, "line 1 .* Check --decimal"),
        (PHONES, {"sample_rate": 16000, "time_unit": "ms"}, "not both"),
        (CHORDS, {"tier": 1}, "--tier does not apply"),
        (CHORDS, {"duration_unit": "ms"}, "--duration-unit does not apply"),
        ("0.0\t1.5\tA", {"tier": 1}, "--tier does not apply"),
        ("0.0\t1.5\tA", {"duration_unit": "ms"}, "--duration-unit does not apply"),
        ("A:1s", {"sample_rate": 100}, "--sample-rate does not apply"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@seeded
@given(
    st.lists(st.text('aé7:#,;"/', min_size=1, max_size=5), min_size=1, max_size=6),
    st.sampled_from([" ", "  ", "\t"]),
    st.sampled_from([None, 16000, 44100, 10**7]),
)
def test_a_saved_file_reads_back(read, labels, gap, rate):
    times = [str(n * rate // 4) if rate else f"{n / 4:.3f}" for n in range(len(labels) + 1)]
    text = "\n".join(map(gap.join, zip(times, times[1:], labels, strict=False)))
    assert read(text, sample_rate=rate) == [(label, n / 4, 0.25) for n, label in enumerate(labels)]


@seeded
@given(st.dictionaries(st.integers(0, len(CHORDS) - 1), st.sampled_from("\n\t -.,e9#"), max_size=4))
def test_a_damaged_file_gives_events_or_our_error(read, damage):
    try:
        events = read("".join(damage.get(at, c) for at, c in enumerate(CHORDS)), format="lab")
    except InputError as error:
        assert str(error) == printable(str(error))
    else:
        assert events and all(duration >= 0 for _, _, duration in events)


def test_points_that_may_group_samples_are_not_taken_for_fractions(read):
    grouped = "0 9.600 h#\n9.600 16.000 aa\n"
    with pytest.raises(InputError, match="--decimal comma"):
        read(grouped, sample_rate=16000)
    assert read(grouped, sample_rate=16000, decimal="comma") == [("h#", 0, 0.6), ("aa", 0.6, 0.4)]
