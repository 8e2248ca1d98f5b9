import io
import zipfile
from datetime import date, time, timedelta

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from spiking_seq.errors import InputError
from spiking_seq.readers import read_events, read_sequence
from spiking_seq.readers.formats import workbook
from spiking_seq.wording import printable

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

HEADER = ["label", "duration"]
ROWS = [HEADER, ["A", 0.6], ["B", 90]]
EVENTS = [("A", 0, 0.6), ("B", 0.6, 90)]
SHEET = "xl/worksheets/sheet1.xml"


def xlsx(rows=None, *, merge=(), hide=(), **sheets):
    """Write a workbook. A tuple is a value and its number format."""
    book = Workbook()
    book.remove(book.active)
    for title, content in (sheets or {"Events": rows}).items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hide else "visible"
        for r, row in enumerate(content, 1):
            sheet.row_dimensions[r].hidden = r in hide
            for c, value in enumerate(row, 1):
                cell = sheet.cell(r, c, value[0] if isinstance(value, tuple) else value)
                if isinstance(value, tuple):
                    cell.number_format = value[1]
        for cells in merge:
            sheet.merge_cells(cells)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(content, old, new, part=SHEET):
    """Change the XML, to get what other programs write."""
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    assert old in parts[part]
    return archive(parts | {part: parts[part].replace(old, new)})


def archive(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target:
        for name, data in parts.items():
            target.writestr(name, data)
    return file.getvalue()


def with_formula(saved_value, kind=b""):
    content = xlsx([HEADER, ["A", 0.6], ["B", 12345]])
    cell = b'<c r="B3"%s><f>B2*150</f><v>%s</v>' % (kind, saved_value)
    return edited(content, b'<c r="B3" t="n"><v>12345</v>', cell)


SAME = {
    "plain": xlsx(ROWS),
    "title": xlsx([["Duration of tones"], [], *ROWS], merge=["A1:B1"]),
    "title, no header": xlsx([["Tones"], *ROWS[1:]], merge=["A1:B1"]),
    "margin, no header": xlsx([[], *([None, *row] for row in ROWS[1:])]),
    "text": xlsx([HEADER, [" A ", "0,6"], [], ["B", "90 s"], [("", "0.0")]]),
    "rounded display": xlsx([HEADER, ["A", (0.6, "0")], ["B", (90, "#,##0.00")]]),
    "unit in format": xlsx([HEADER, ["A", (600, '0 "ms"')], ["B", (1.5, r"0.0\ \m\i\n")]]),
    "clock": xlsx([HEADER, ["A", (0.6 / 86400, "mm:ss.0")], ["B", time(0, 1, 30)]]),
    "elapsed": xlsx([HEADER, ["A", timedelta(seconds=0.6)], ["B", (90 / 86400, "[ss]")]]),
    "formula": with_formula(b"90"),
    "unused oddities": xlsx([[*HEADER, "x"], ["A", 0.6, "=1+1"], ["B", 90, date(2020, 1, 2)]]),
    "wrong size": edited(xlsx(ROWS), b'ref="A1:B3"', b'ref="A1:A1"'),
    "other sheets": xlsx(Empty=[], About=[["Tones"]], Old=ROWS[:2], New=ROWS, hide=["Old"]),
}


@pytest.mark.parametrize("name", SAME)
def test_workbooks_with_the_same_events_read_alike(read, name):
    assert read(SAME[name]) == EVENTS


def test_labels_read_as_the_sheet_shows_them(read):
    cells = [7, 2.0, 0.1 + 0.2, (7, "000"), (1, "0.0"), (0.5, "0%"), True, "NA", "007", "'=é鳥"]
    shown = ["7", "2", "0.3", "007", "1.0", "50%", "TRUE", "NA", "007", "'=é鳥"]
    events = read(xlsx([HEADER, *([cell, 1] for cell in cells)]))
    assert [label for label, _, _ in events] == shown


def test_a_number_is_never_taken_for_thousands(read):
    assert read(xlsx([["label", "duration_ms"], ["A", 1.125]]))[0][2] == 0.001125


def test_a_cell_merged_over_rows_holds_for_each(read):
    content = xlsx([HEADER, ["A", 1], [None, 2], ["B", None]], merge=["A2:A3", "B3:B4"])
    assert read(content) == [("A", 0, 1), ("A", 1, 2), ("B", 3, 2)]


def test_what_is_hidden_or_passed_over_is_noted(saved):
    note, _ = read_events(saved(SAME["other sheets"])).notes
    assert "sheet 'New'" in note and "'About', 'Old'" in note
    events = read_events(saved(xlsx(ROWS, hide=[2])))
    assert len(events) == 2 and "1 row that the sheet hides" in events.notes[0]


def test_a_sheet_is_chosen_by_name_or_number(read):
    content = xlsx(**{"2": ROWS[:2], "Day two": ROWS})
    with pytest.raises(InputError, match=r"Several sheets hold data: '2', 'Day two'.*--sheet"):
        read(content)
    assert read(content, sheet="day TWO") == read(content, sheet=2) == EVENTS
    assert read(content, sheet="2") == read(content, sheet="1") == EVENTS[:1]


def test_the_options_of_tables_apply(read):
    content = xlsx([[None, 0, 0.6, "A"], [None, 0.6, 90.6, "B"]])
    assert read(content, format="audacity") == EVENTS
    assert read(content, onset_column=2, end_column=3, label_column=4, format="xlsx") == EVENTS
    assert read(xlsx([*ROWS, ["C", "=1+1"]]), rows="1-2") == EVENTS


REFUSED = [
    (xlsx([HEADER, ["A", "=1+1"]]), {}, r"duration in row 1, line 2 is a formula.*\(cell B2\)"),
    (xlsx([HEADER, ["=B2", 1]]), {}, "label in row 1, line 2 is a formula"),
    (with_formula(b"0"), {}, r"not saved \(cell B3\)"),
    (with_formula(b"", b' t="str"'), {}, "duration of 'B'.* is missing"),
    (xlsx([HEADER, ["A", date(2024, 5, 1)]]), {}, "duration .* the date 2024-05-01"),
    (xlsx([HEADER, [date(2024, 3, 4), 1]]), {}, "label .* the date 2024-03-04"),
    (xlsx([["A", date(2024, 5, 1)], ["B", 1]]), {}, "row 1 is the date"),
    (xlsx([HEADER, ["A", (time(1, 30), "h:mm")]]), {}, "1:30 in hours and minutes"),
    (xlsx([HEADER, ["#REF!", 1]]), {}, "the error #REF!"),
    (xlsx([HEADER, ["A", True]]), {}, "Sheet 'Events': .*'TRUE'"),
    (xlsx([]), {}, "every sheet is empty"),
    (xlsx(Full=ROWS, Void=[]), {"sheet": "Void"}, "'Void' is empty"),
    (xlsx(ROWS), {"sheet": "Evnts"}, "Did you mean 'Events'"),
    (xlsx(ROWS), {"format": "inline"}, "is a workbook"),
    (xlsx(ROWS)[:-100], {}, "damaged"),
    (edited(xlsx(ROWS), b"</sheetData>", b""), {}, "damaged"),
    (archive({"content.xml": ""}), {}, "OpenDocument"),
    (archive({"events.csv": "A,1"}), {}, "Unpack it"),
    (b"\xd0\xcf\x11\xe0", {}, "old or encrypted"),
    ("A:1", {"sheet": 1}, "only for workbooks"),
]


@pytest.mark.parametrize(("content", "options", "message"), REFUSED, ids=[r[2] for r in REFUSED])
def test_refusals_name_the_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_UNPACKED_BYTES", "unpacks to"), ("MAX_CELLS", "spans more")]
)
def test_the_limits_hold_for_the_unpacked_file(read, monkeypatch, limit, message):
    content = xlsx([*ROWS, *[[None] * 5000 + ["x"]] * 2])
    monkeypatch.setattr(workbook, limit, len(content))
    with pytest.raises(InputError, match=message):
        read(content)


def assert_valid_or_refused(path):
    try:
        plan = read_sequence(path)
    except InputError as error:
        assert str(error) == printable(str(error))
    else:
        assert plan.events and all(0.02 <= event.duration <= 120 for event in plan.events)


values = st.one_of(
    st.sampled_from([None, "A", "n/a", "=A1", "#N/A", "#DIV/0!", "1,5", "ms", True, " "]),
    st.dates() | st.times() | st.timedeltas() | st.floats(0.1, 9),
    st.tuples(st.floats(-1e12, 1e12), st.sampled_from(["0.0", "h:mm", "[s]", '0"ms"', "d.m", "@"])),
)


@seeded
@given(
    st.sampled_from([[], HEADER, ["onset", "duration", "trial_type"]]),
    st.lists(st.lists(values, max_size=3), max_size=3),
    st.sampled_from([[], ["A1:B1"], ["A2:A3"], ["B1:C3"]]),
)
def test_any_cells_give_a_valid_plan_or_our_error(saved, header, rows, merge):
    assert_valid_or_refused(saved(xlsx([header, *rows], merge=merge)))


@seeded
@given(st.integers(4, len(SAME["plain"]) - 1), st.integers(0, 255))
def test_a_damaged_workbook_gives_a_valid_plan_or_our_error(saved, at, byte):
    content = SAME["plain"]
    assert_valid_or_refused(saved(content[:at] + bytes([byte]) + content[at + 1 :]))
