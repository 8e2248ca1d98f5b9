"""CSV that spreadsheets and programs both read as meant."""

from __future__ import annotations

import csv
import io
import math
import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from spiking_seq.checks import expanded
from spiking_seq.wording import for_spreadsheet

if TYPE_CHECKING:
    import pandas as pd


def cell(value: object) -> str:
    """Return a value as CSV text."""
    if isinstance(value, str):
        return for_spreadsheet(value)
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    return "" if value is None else str(value)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table as CSV."""
    lines = []
    for row in (header, *rows):
        # The writer quotes only the line ends that it writes itself, so it is given both kinds.
        line = io.StringIO()
        csv.writer(line, lineterminator="\r\n").writerow(map(cell, row))
        lines.append(line.getvalue()[:-2])
    return "\n".join(lines) + "\n"


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table as spiking-seq's own CSV files are written.

    Parameters
    ----------
    table
        Any DataFrame. Text that a spreadsheet would run as a formula gets an apostrophe.
    path
        The file, which is replaced if it exists. It is UTF-8, with the byte-order mark that Excel
        needs if any text is not ASCII.

    Examples
    --------
    >>> ss.write_csv(result.firing, "firing.csv")
    """
    rows = table.astype(object).where(table.notna(), None).itertuples(index=False, name=None)
    text = csv_text(list(table.columns), rows)
    encoding = "utf-8" if text.isascii() else "utf-8-sig"
    expanded(path).write_text(text, encoding=encoding, errors="backslashreplace", newline="")
