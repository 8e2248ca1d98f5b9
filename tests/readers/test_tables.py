import pytest

from spiking_seq.errors import InputError
from spiking_seq.readers import read_events, read_sequence
from spiking_seq.readers.read_options import ReadOptions
from spiking_seq.readers.reading import read_trials
from spiking_seq.storage.csv_files import csv_text

TWO = [("A", 0.0, 0.5), ("B", 0.5, 1.25)]
RAVEN = "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tAnnotation\n"


@pytest.mark.parametrize(
    "text",
    [
        "label,duration\nA,0.5\nB,1.25",
        " LABEL , Duration \r\n A , 0.5 \r\n\r\n,\r\nB,1.25\r\n",
        "label,duration\rA,0.5\rB,1.25\r",
        "sep=;\nName;Dauer\nA;0,5\nB;1,250\n",
        "label\tduration\nA\t0,5\nB\t1,25\n",
        'label,duration\nA,"0,5"\nB,"1,25"\n',
        '"label","duration",\n"A","5e-1",\n"B","1.25",\n',
        "label|duration\nA|.5\nB|１.２５\n",
        "onset  duration label\n0    0.5  A\n0.5  1.25 B\n",
        "Start of my song,\nDuration,1.75\n\nlabel,duration\nA,0.5\nB,1.25\n",
        "```csv\nlabel,duration\n# first half\nA,0.5\nB,1.25\n```\n",
        "Event,Duration (ms)\nA,500\nB,1250\n",
        "stimName,stimDurationMs\nA,500\nB,1250\n",
        "label,duration\n,[ms]\nA,500\nB,1250\n",
        "label,duration\n-,-\nA,0.5\nB,1.25\n",
        "label,duration\nA,500 ms\nB,1.25s\n",
        'label,duration_ms\nA,500.0\nB,"1,250.0"\n',
        "label;duration_ms\nA;500\nB;1\u202f250\n",
        "label,onset_s,duration_ms\nA,0,500\nB,0.5,1250\n",
        ",name,start_seconds,stop_seconds\n0,B,0.5,1.75\n1,A,0,0.5\n",
        "end,start,name,\n0.5,0,A,0\n1.75,0.5,B,1\n",
        "label,start (mm:ss),end (mm:ss)\nA,0:00,0:00.5\nB,0:00.5,0:00:01.75\n",
        "label,onset,offset,duration\nA,0,0.5,0.5\nB,0.5,1.75,1.25\n",
        "Notes,Stimulus,Duration\nloud,A,0.5\nsoft,B,1.25\n",
        "label,duration\nA,0.5\nB,1.25\nTotal,1.75\n",
        "bird,duration\nA,0.5\nB,1.25\n",
        "A,0.5\nB,1.25\n",
        "My song,\n,\nA,0.5\nB,1.25\n",
        "sep=,\nA,0.5\nB,1.25\n",
        "A:0.5,\nB:1250ms\n",
        "onset\tduration\ttrial_type\t\n0\t0.5\tA\t\n0.5\t1.25\tB\t\n",
        "onset\tduration\ttrial_type\tvalue\tevent_type\n0\t.5\tn/a\t1\tA\n.5\t1.25\tn/a\t2\tB\n",
        "onset\tduration\tDuration\tname\tvalue\n0\t0.5\t9\tx\tA\n0.5\t1.25\t9\ty\tB\n",
        RAVEN + "1\tWaveform 1\t1\t0\t0.5\t9\tA\n1\tSpectrogram 1\t1\t0\t0.5\t9\tA\n"
        "2\tWaveform 1\t1\t0.5\t1.75\t9\tB\n",
        "0.000000\t0.500000\tA\n0.500000\t1.750000\tB\n",
        "0\t0,5\tA\n\\\t100,0\t900,0\n0,5\t1,750\tB\n\\\t100,0\t900,0\n",
        'My song\n\n"0"\t"0.5"\t"A"\n"0.5"\t"1.75"\t"B"\n',
    ],
)
def test_every_spelling_gives_the_same_events(read, text):
    assert read(text) == TWO


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        ("label,dur_ms\nA,500\nB,1.250\n", "line 3.*--decimal", {"decimal": "comma"}),
        ('label,dur_ms\nA,500\nB,"1,250"\n', "line 3.*--decimal", {"decimal": "point"}),
        ("label,time\nA,0.5\nB,1.25\n", "onsets or durations", {"duration_column": "time"}),
        ("label,wait\nA,0.5\nB,1.25\n", "--duration-column", {"duration_column": "WAIT"}),
        ("a,b,duration\nx,A,0.5\ny,B,1.25\n", "--label-column", {"label_column": "b"}),
        ("name,dur,duration\nA,0.5,9\nB,1.25,9\n", "Several", {"duration_column": 2}),
        ("name,onset,dur_ms\nA,0,500\nB,0.5,1250\n", "names no unit", {"time_unit": "s"}),
        ("name,start,end,dur\nA,0,.5,9\nB,.5,1.75,9\n", "apart", {"end_column": "end"}),
        (
            "0;0,5;A\n0,5;1,75;B\n",
            "--onset-column 1 --end-column 2 --label-column 3",
            {"onset_column": 1, "end_column": 2, "label_column": 3},
        ),
        (
            "0,0.5,A\n0.5,1.25,B\n",
            "by number",
            {"onset_column": 1, "duration_column": 2, "label_column": 3},
        ),
        ("label,duration\nA,0.5\nB,1.25\nC,soon\n", "row 3, line 4.*'soon'", {"rows": "1-2"}),
    ],
)
def test_what_is_ambiguous_is_refused_until_an_option_settles_it(read, text, message, options):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, **options) == TWO


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("onset\tduration\t\n\n", "no events"),
        ("label,duration\nA,nan\n", "finite"),
        ("label,duration\nA,-inf\n", "finite"),
        ("label,duration\nA,1e999\n", "too large"),
        ("label,duration\nA,-1\n", "negative"),
        ("label,duration\nA,\n", "missing"),
        ("label,start,end\nA,-1,2\n", "negative"),
        ("label,start,end\nA,nan,2\n", "finite"),
        ("onset\tduration\n1\tNaN\n", "finite"),
        ("label,duration\nA,1,5\n", "Line 2 has more cells"),
        ("label,duration,\nA,1,5\n", "Line 2 has more cells"),
        ("duration,label,\n1,5,A,\n", "Line 2 has more cells"),
        ("onset\tduration\n1\t0.5\t0.2\n", "Line 2 has more cells"),
        ('duration,label\n1,"A\n2,B\n', "Line 2 opens a quote"),
        ("label,duration (frames)\nA,30\n", "frames"),
        ("A,\nB,1\nC,2\n", r"'A' \(row 1\) is missing"),
        ("A,0.6x\nB,1\nC,2\n", r"'A' \(row 1\) is '0.6x'"),
        ("A,nan\nB,1\n", "'nan', which is not a finite"),
        ("A,long\nB,1\n", "Line 1 has 'long' where"),
        ("1\t0.5\tA\n", "before its onset"),
        ("0\t1\tA\n2\n3\t4\tB\n", "Line 2"),
        ("about 0\t1\tA\n1\t2\tB\n", "about 0"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a text file"),
        (b"\x1f\x8b\x08", "compressed"),
    ],
)
def test_bad_files_are_refused_by_name_and_cause(read, content, message):
    with pytest.raises(InputError, match=f"events.txt: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_change_nothing(read, encoding):
    assert read("Nom;Durée\nflûte;0,5\n".encode(encoding)) == [("flûte", 0, 0.5)]


@pytest.mark.parametrize("label", ["é鳥", "½", "ŋ̊", "aːɪ", "♯", "§¶"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_rare_characters_do_not_change_the_encoding(saved, label, encoding):
    events = read_events(saved(f"0.000000\t0.500000\t{label}\r\n".encode(encoding)))
    assert [event.label for event in events] == [label]
    assert not any("not UTF-8" in note for note in events.notes)


@pytest.mark.parametrize(
    ("remark", "encoding"), [("très bien", "cp1252"), ("хорошо", "cp1251"), ("鳥、", "cp932")]
)
def test_an_encoding_that_is_not_unicode_is_named(saved, remark, encoding):
    events = read_events(saved(f"label,duration,comment\nA,1,{remark}\n".encode(encoding)))
    assert [event.label for event in events] == ["A"]
    assert any("Western European (cp1252)" in note for note in events.notes)


def test_the_encoding_of_a_table_of_trials_is_named(saved):
    path = saved("subject,target_s,duration_s\nZoé,1,1.1\n".encode("cp1252"))
    trials = read_trials(path, {}, ReadOptions())
    assert trials.subjects == ("Zoé",) and "(cp1252)" in trials.notes[1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_byte_order_mark_overrules_the_option(read, encoding):
    content = "label,duration\nflûte,1\n".encode(encoding)
    assert read(content, encoding="cp1251") == [("flûte", 0, 1)]


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("flûte", "mac_roman"),
        ("Öl", "mac_roman"),
        ("Дом", "cp1251"),
        ("鸟", "gbk"),
        ("鳥", "cp932"),
    ],
)
def test_other_code_pages_are_asked_for(read, label, encoding):
    content = f"label,duration\n{label},1\n".encode(encoding)
    with pytest.raises(InputError, match=r"line 2.*--encoding"):
        read(content)
    assert read(content, encoding=encoding) == [(label, 0, 1)]


@pytest.mark.parametrize(
    "label", ["NA", "null", "007", "1.0", "=1+1", "$x^$", "../a", "é鳥", '"', "x,start", "duration"]
)
def test_labels_stay_as_typed(read, label):
    expected = [(label, 0, 1), (label, 1, 1)]
    assert read(f"onset\tduration\ttrial_type\n0\t1\t{label}\n1\t1\t{label}\n") == expected
    assert read(f"0\t1\t{label}\n1\t2\t{label}\n") == expected


def test_bids_allows_negative_onsets_and_unknown_times(saved):
    path = saved("onset\tduration\ttrial_type\n-1\tn/a\tA\nnan\t1\tX\nn/a\t1\tY\n0\t1\tB\n")
    assert [(e.label, e.onset, e.duration) for e in read_events(path)] == [
        ("A", -1, None),
        ("B", 0, 1),
    ]
    assert "Left out 2 rows with no onset: row 2, line 3" in read_sequence(path).notes[0]


def test_audacity_point_labels_and_missing_text(read):
    assert read("1\t1\t7\n2\t3\n3\t4\t\n") == [("7", 1, 0), ("", 2, 1), ("", 3, 1)]


def test_time_unit_overrules_a_wrong_header_but_not_a_cell(read):
    assert read("name,start_seconds,stop_seconds\nA,0,500\nB,500,1.75s\n", time_unit="ms") == TWO


def test_an_unread_column_of_a_table_without_onsets_is_mentioned(saved):
    assert "'gap'" in read_events(saved("label,gap,duration\nA,3,1\n")).notes[0]


def test_limits(saved):
    with pytest.raises(InputError, match="limit is 100,000 events"):
        read_events(saved("label,duration\n" + "A,1\n" * 101_000))
    with pytest.raises(InputError, match="limit is 16,384 columns"):
        read_events(saved("1," * 17_000))
    path = saved("")
    with path.open("wb") as file:
        file.truncate(21_000_000)
    with pytest.raises(InputError, match=r"21.0 MB, and the limit is 20 MB"):
        read_events(path)


def test_a_mistyped_first_value_is_not_taken_for_a_header(read):
    assert read("who,span\nB,1\n", duration_column=2) == [("B", 0, 1)]
    with pytest.raises(InputError, match="'1x'"):
        read("A,1x\nB,1\n", duration_column=2)


def test_our_own_csv_reads_back_with_the_labels_that_were_written(saved):
    labels = ["=1+1", "-ing", "@home", "+", "-1", "'tis", "'+'", "NA"]
    events = read_events(saved(csv_text(["label", "duration_s"], [(x, 1.0) for x in labels])))
    assert [event.label for event in events] == labels
    assert "apostrophe" in events.notes[0]


def test_a_total_row_under_onsets_is_left_out_only_if_it_is_the_sum(read):
    table = "label,onset,duration\nA,1,1\nB,3,2\n"
    assert len(read(table + "Total,4,3")) == 2
    assert len(read(table + "Total,5,3")) == len(read(table + "Total,4,1")) == 3


@pytest.mark.parametrize(
    "table",
    [
        "trial,label,duration\n1,A,0.5\n2,B,1.25\nTotal,,1.75\n",
        "Observation id,Behavior,Start (s),Stop (s)\no1,A,0,0.5\no1,B,0.5,1.75\nSum:,,0.5,2.25\n",
    ],
)
def test_a_total_may_be_called_so_in_any_column(read, table):
    assert read(table) == [("A", 0, 0.5), ("B", 0.5, 1.25)]
