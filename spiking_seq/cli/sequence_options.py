"""The command-line options that say how a sequence is read and planned."""

from argparse import ArgumentParser, Namespace
from dataclasses import fields
from typing import Any

from spiking_seq.sequence.options import DECIMAL_MARKS, FORMATS, TIME_UNITS, ReadOptions
from spiking_seq.sequence.planning import GAP_RULES, OVERLAP_RULES


def add_sequence_options(parser: ArgumentParser) -> None:
    """Add the options of every command that takes a sequence."""
    reading = parser.add_argument_group("reading the sequence")
    reading.add_argument(
        "--time-unit",
        choices=TIME_UNITS,
        help="unit of numbers that give none (default: the header's unit, or s)",
    )
    reading.add_argument(
        "--format", choices=FORMATS, help="format of the file (default: told from its content)"
    )
    reading.add_argument(
        "--encoding", metavar="NAME", help="encoding of a file that is not Unicode, such as cp1251"
    )
    reading.add_argument(
        "--decimal", choices=DECIMAL_MARKS, help="decimal mark, where 1,250 leaves it open"
    )
    for role in ("label", "onset", "duration", "end"):
        reading.add_argument(
            f"--{role}-column", metavar="COLUMN", help=f"name, or number from 1, of the {role}s"
        )

    selecting = parser.add_argument_group("selecting events")
    selecting.add_argument("--sheet", help="sheet of a workbook: its name, or number from 1")
    selecting.add_argument(
        "--track", help="track of a MIDI file: its name, or number from 1 (default: all)"
    )
    selecting.add_argument(
        "--channel", type=int, metavar="N", help="MIDI channel, from 1 to 16 (default: all)"
    )
    selecting.add_argument(
        "--rows", metavar="RANGES", help="rows to read, such as 1-6,9; the first event is row 1"
    )
    selecting.add_argument(
        "--start", type=float, metavar="SECONDS", help="keep events that start at or after this"
    )
    selecting.add_argument(
        "--stop", type=float, metavar="SECONDS", help="keep events that start before this"
    )
    for verb, effect in (("keep", "keep only"), ("drop", "leave out")):
        selecting.add_argument(
            f"--{verb}-label",
            dest=f"{verb}_labels",
            action="append",
            metavar="LABEL",
            help=f"{effect} events with this label (can be repeated)",
        )

    planning = parser.add_argument_group("making the sequence learnable")
    planning.add_argument(
        "--gaps",
        choices=GAP_RULES,
        default="rest",
        help="make a long gap a rest (default), or hold each event until the next onset",
    )
    planning.add_argument(
        "--overlap",
        choices=OVERLAP_RULES,
        default="refuse",
        help="refuse overlaps of more than 20 ms (default), or cut them at the next onset",
    )
    planning.add_argument(
        "--stretch", type=float, default=1.0, metavar="FACTOR", help="multiply all times by this"
    )


def reading_options(args: Namespace) -> dict[str, Any]:
    """Return the keywords of `read_events`, which `read_sequence` takes too."""
    return {field.name: getattr(args, field.name) for field in fields(ReadOptions)}


def planning_options(args: Namespace) -> dict[str, Any]:
    """Return the keywords of `make_plan`, which `read_sequence` takes too."""
    return {"gaps": args.gaps, "overlap": args.overlap, "stretch": args.stretch}
