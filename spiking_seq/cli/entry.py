"""Choosing a command, and turning its end into an exit status."""

import argparse
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from spiking_seq import progress, provenance
from spiking_seq._version import __version__
from spiking_seq.cli import (
    exporting,
    housekeeping,
    inspecting,
    measuring,
    simulating,
    sweep_command,
)
from spiking_seq.cli.options import CommandParser
from spiking_seq.errors import CalibrationWarning, InputError, ProtocolWarning, SpikingSeqError

_EXAMPLE = """\
example:
  spiking-seq run A:0.6,B:400ms,C:1,D:0.5 --out demo

'spiking-seq COMMAND --help' lists a command's options."""


class _Terminated(KeyboardInterrupt):
    """A scheduler, ``kill`` or a closed terminal asked us to stop, with this signal."""


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
    parser = argparse.ArgumentParser(
        prog="spiking-seq",
        description="Train a spiking network on a timed sequence, and replay it from a cue.",
        epilog=_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"spiking-seq {__version__}")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", required=True, parser_class=CommandParser
    )
    for module in (simulating, measuring, sweep_command, exporting, inspecting, housekeeping):
        module.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Return 0 if it did its work, 2 for bad input, 130 after Ctrl-C, or else 1."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = build_parser().parse_args(argv)
    # The work is in small arrays and child processes; idle BLAS threads would only take cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    stops = [signal.SIGTERM]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        stops.append(signal.SIGHUP)
    previous = {number: signal.signal(number, _terminate) for number in stops}
    collecting = gc.get_threshold()
    gc.set_threshold(50_000)  # importing and drawing make many objects, and little garbage
    try:
        with warnings.catch_warnings(), progress.quietly(getattr(args, "quiet", False)):
            for kind in (CalibrationWarning, ProtocolWarning):
                warnings.simplefilter("always", kind)
            warnings.showwarning = partial(_show_warning, set())
            with provenance.noting(provenance.command(sys.argv[1:] if argv is None else argv)):
                args.command(args)
            sys.stdout.flush()
    except SpikingSeqError as error:
        return _fail(f"error: {error}", 2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt as stop:
        status = 128 + stop.args[0] if isinstance(stop, _Terminated) else 130
        return _fail("interrupted. No half result was written, and earlier ones are kept.", status)
    except MemoryError:
        return _fail("error: out of memory. Use fewer events, replays or --workers.", 1)
    except BrokenPipeError:  # as after '| head'
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(f"error: {error}. Check the free space and the permissions.", 1)
    finally:
        gc.set_threshold(*collecting)
        for number, handler in previous.items():
            signal.signal(number, handler)
    return 0


def _terminate(number: int, _: object) -> None:
    raise _Terminated(number)


def _show_warning(said: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    if str(message) not in said:
        said.add(str(message))
        print(f"Warning: {message}", file=sys.stderr)


def _fail(message: str, status: int) -> int:
    with suppress(OSError):  # the terminal may be gone
        print(f"spiking-seq: {message}", file=sys.stderr)
    return status
