import subprocess
import sys
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spiking_seq.errors import InputError
from spiking_seq.readers import inline, read_events

TYPED = "A:0.3,B:0.2"
COMMAND = ["run", TYPED, "--out", "out", "--trials", "0", "--replays", "1", "--no-figures"]


def readers_imported(code, folder):
    """Run Python code in a new process, and return the files of the readers that it imported."""
    listing = "print(*(name for name in sys.modules if name.startswith('spiking_seq.readers')))"
    start = [sys.executable, "-c", f"import sys, spiking_seq as ss\n{code}\n{listing}"]
    done = subprocess.run(start, capture_output=True, text=True, check=True, cwd=folder)
    return {name.partition("readers.")[2] for name in done.stdout.splitlines()[-1].split()}


@pytest.mark.parametrize(
    "code",
    [
        f"ss.train({TYPED!r}, trials=0)",
        f"from spiking_seq.cli.entry import main\nassert not main({COMMAND!r})",
    ],
    ids=["python", "command"],
)
def test_typed_events_import_no_format_and_no_table(code, tmp_path):
    imported = readers_imported(code, tmp_path)
    assert "inline" in imported and len(imported) <= 10
    assert not imported & {"formats", "tables"}


def test_a_file_imports_only_its_own_format(saved, tmp_path):
    saved("1\n00:00:01,000 --> 00:00:01,600\nA\n", "a.srt")
    imported = readers_imported("ss.read_sequence('a.srt')", tmp_path)
    assert {name for name in imported if "." in name} == {"formats.subtitles", "formats.spans"}


LABELS = st.sampled_from(["A", " b ", "1", "0.5", "n/a", "", "total", "a_start", "'=1", "x.wav"])
TIMES = st.sampled_from(["0.3", "1", "2", "400ms", "0,5", "1,250", "1.250", "0", "-1", "n/a", "x"])
OPTIONS = st.sampled_from([{}, {"time_unit": "ms"}, {"duration_unit": "s"}, {"decimal": "comma"}])


@given(st.lists(st.tuples(LABELS, TIMES), min_size=1, max_size=4), OPTIONS, st.sampled_from(",;"))
def test_pairs_are_read_as_their_table_would_be(pairs, options, separator):
    def outcome(source):
        try:
            events = read_events(source, **options)
        except InputError as error:
            return str(error)
        return [vars(event) for event in events], vars(events)

    for source in (pairs, separator.join(map(":".join, pairs))):
        with patch.object(inline, "_plain_events", return_value=None):
            as_table = outcome(source)
        assert outcome(source) == as_table
