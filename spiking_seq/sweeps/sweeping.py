"""A sweep from its arguments to its table and files."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from spiking_seq import checks, progress
from spiking_seq.checks import expanded
from spiking_seq.engine import cache
from spiking_seq.engine.simulator import available_cores
from spiking_seq.engine.toolchain import BACKENDS, choose_backend
from spiking_seq.errors import CalibrationWarning, InputError, warn
from spiking_seq.model.preset_files import Preset
from spiking_seq.protocols.options import ReplayOptions, TrainingOptions
from spiking_seq.readers.read_options import SequenceOptions
from spiking_seq.readers.reading import list_options
from spiking_seq.storage.csv_files import write_csv
from spiking_seq.storage.destination import Destination
from spiking_seq.storage.folder_files import exactly
from spiking_seq.storage.ownership import Ownership
from spiking_seq.sweeps import dask_runner
from spiking_seq.sweeps.axes import list_sequences
from spiking_seq.sweeps.design import Design, design_sweep
from spiking_seq.sweeps.folder import RESULTS, TABLE, Folder, open_folder, preset_to_resume
from spiking_seq.sweeps.local import run_locally
from spiking_seq.sweeps.task import Record
from spiking_seq.wording import counted, printable, quoted

if TYPE_CHECKING:
    import pandas as pd

_MOST_ERRORS_SAID = 3


def sweep(
    sequences: object,
    *,
    grid: Mapping[str, object] | None = None,
    seeds: int | Iterable[int] = 1,
    preset: Preset | None = None,
    set: Mapping[str, object] | None = None,
    trials: int | None = None,
    replays: int = 10,
    jitter: float = 0.0,
    context: str | None = None,
    rule: str | None = None,
    practice: int = 0,
    repertoire: bool = False,
    pause: float | None = None,
    together: bool = False,
    cue: str | Sequence[str] | None = None,
    sequence: int | None = None,
    position: int | None = None,
    duration: float | None = None,
    tempo: float = 1.0,
    stimulus: object = None,
    clamp: bool = False,
    feedback: bool = False,
    silence: Sequence[tuple[str | int, float, float, float]] = (),
    stimulate: Sequence[tuple[str | int, float]] = (),
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    backend: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
    **reading: Unpack[SequenceOptions],
) -> pd.DataFrame:
    """Train and replay a new network for each grid point, sequence and seed.

    Parameters
    ----------
    sequences
        A sequence as `train` takes it, or a list of them. Each gets networks of its own.
    grid
        Values to combine, with their units: ``{"noise": ["3 mV", "4 mV"]}``. A key is a
        parameter, or one of ``motif``, ``stretch``, ``trials``, ``jitter``, ``context``,
        ``rule``, ``practice``, ``cue_labels`` (for `cue`), ``tempo``, ``stimulus``, ``duration``,
        ``silence`` and ``stimulate``. A value of the last two is one lesion or cue, or None.
    seeds
        A count, for the seeds from 0 on, or the seeds themselves, such as ``range(1, 11)``.
    preset, set, trials, jitter, context, rule, practice, repertoire, pause
        As in `train`, for every run.
    together
        Train each network on all the sequences, as a repertoire is.
    cue, sequence, position, duration, tempo, stimulus, clamp, feedback, silence, stimulate
        As in `replay`, for every run.
    replays
        Replays of each network.
    out
        A folder for ``sweep.csv``, the figure and each finished run. The same call resumes a
        sweep that was stopped. By default nothing is written.
    workers
        The most runs at a time; by default one on each core, or on each of Dask's threads. The
        table is the same.
    scheduler
        The address of a Dask scheduler. By default the runs go to local processes.
    backend
        ``"tuned"``, ``"plain"``, ``"numpy"`` or ``"cython"``. By default the fastest available,
        and on a cluster ``"tuned"``.
    overwrite
        Discard the sweep that is in `out`, and start afresh.
    quiet
        Print neither notes nor progress.
    {options}

    Returns
    -------
    pandas.DataFrame
        A row for each grid point, sequence, seed, replay and event, in this order: the grid's
        values (such as ``noise_mV``), ``sequence``, ``seed``, the columns of `Result.timing`, the
        replay's ``status``, and ``error``, but with ``theory_s`` last. A failed run has one row,
        with the status ``error``. With a stimulus, ``observed`` follows: the labels that came on.

    Examples
    --------
    >>> table = ss.sweep("A:0.6,B:0.4", grid={"tempo": [1, 2]}, seeds=2)
    >>> table.groupby(["tempo", "label"]).spiking_s.mean()
    """
    _SIGNATURE.bind(sequences, **reading)
    with progress.quietly(quiet):
        sources = list_sequences(sequences)  # an iterator can be read only once
        training = TrainingOptions(
            preset=preset_to_resume(out, preset, overwrite),
            set=set,
            trials=trials,
            jitter=jitter,
            context=context,
            rule=rule,
            practice=practice,
            repertoire=repertoire,
            pause=pause,
            reading=reading,
            backend=backend_for(backend, scheduler),
        )
        replaying = ReplayOptions(
            replays=replays,
            cue=cue,
            sequence=sequence,
            position=position,
            duration=duration,
            tempo=tempo,
            stimulus=stimulus,
            clamp=clamp,
            feedback=feedback,
            silence=silence,
            stimulate=stimulate,
        )
        given = sources if len(sources) > 1 else sources[0]
        design = design_sweep(given, training, replaying, grid=grid, seeds=seeds, together=together)
        table, _ = run_sweep(
            design, out, workers, scheduler, overwrite, [*sources, preset, stimulus]
        )
        from spiking_seq.analysis.statistics.sweeps import failures

        for sentence in failures(table):
            progress.note(sentence)
        return table


_SIGNATURE = list_options(sweep)


def backend_for(wanted: str | None, scheduler: str | None) -> str:
    """Return the back end of all runs. With a scheduler, only the workers need a compiler."""
    if scheduler is not None and wanted in (None, *BACKENDS):
        return wanted or "tuned"
    return choose_backend(wanted)


def run_sweep(
    design: Design,
    out: str | os.PathLike[str] | None,
    workers: int | None,
    scheduler: str | None,
    overwrite: bool,
    inputs: Iterable[object] = (),
) -> tuple[pd.DataFrame, int]:
    """Do the runs that `out` lacks. Return the table, and how many runs a resume would retry."""
    workers = checks.worker_count(workers)
    address = None if scheduler is None else dask_runner.check_address(scheduler)
    if out is not None and not (isinstance(out, str | os.PathLike) and os.fspath(out)):
        raise InputError(f"out must be the path of a folder, not {quoted(out)}.")
    with ExitStack() as stack:
        folder = None
        if out is not None:
            path = expanded(out)
            folder = stack.enter_context(open_folder(path, design.settings, overwrite, inputs))
        _introduce(design)
        kept = folder.records if folder else {}
        records = {index: record for index, record in kept.items() if not record.get("retry")}
        if kept:
            progress.note(f"Resuming: {len(records):,} of them are already done.")
        if missing := [index for index in range(len(design)) if index not in records]:
            if folder:
                folder.check()
            records |= _perform(design, missing, folder, workers, address)

        from spiking_seq.sweeps.tabulating import build_table, run_notes

        table = build_table(design, records)
        for note in run_notes(records):
            progress.note(printable(note))
        if late := [index for index in sorted(records) if "warnings" in records[index]]:
            warn(
                f"In {counted(len(late), 'run')}, such as {design.describe(late[0])}: "
                + " ".join(records[late[0]]["warnings"])
            )
        if folder:
            _write_results(table, folder.path)
    return table, sum(bool(record.get("retry")) for record in records.values())


def _introduce(design: Design) -> None:
    if not all(x.parameters.calibrated or x.training["practice"] for x in design.conditions):
        warn(
            "Some runs of this sweep have other parameters than the calibrated ones. No run is "
            "calibrated anew, so they show how sensitive the calibrated network is, not how well "
            "it could do with those values. For that, use 'calibrate' or --practice 30.",
            CalibrationWarning,
        )
    for note in design.notes:
        progress.note(note)
    progress.note(
        f"Sweep of {counted(len(design), 'run')}, about {design.seconds:,.0f} simulated seconds "
        "in all."
    )


def _perform(
    design: Design,
    missing: list[int],
    folder: Folder | None,
    workers: int | None,
    address: str | None,
) -> dict[int, Record]:
    tasks = ((index, design.task(index)) for index in missing)
    records, errors = {}, 0
    with ExitStack() as stack:
        if address:
            finished = stack.enter_context(dask_runner.connect(address, design.backend)).run(
                tasks, workers
            )
        else:
            cache.size_limit()  # a bad setting is refused once, not in every run
            workers = workers or available_cores()
            finished = run_locally(tasks, workers)
        stack.enter_context(closing(finished))
        if folder:
            folder.begin()  # only now, so that an unusable cluster costs no earlier result
        bar = stack.enter_context(progress.bar("Sweeping", len(missing), "runs"))
        for index, record in finished:
            if folder:
                folder.add(index, record)
            records[index] = record
            if "error" in record and (errors := errors + 1) <= _MOST_ERRORS_SAID:
                bar.clear()
                progress.note(f"Failed at {design.describe(index)}: {printable(record['error'])}")
            bar.update()
            if len(missing) - len(records) < (workers or 0):
                # A core has fallen idle, so the slow imports for the results cost no time now.
                import_module("spiking_seq.sweeps.tabulating")
                if folder:
                    import_module("spiking_seq.plots")
    return records


def _write_results(table: pd.DataFrame, folder: Path) -> None:
    """Write those that are missing. Any of ours that are there are of these very runs."""
    ownership = Ownership(folder)
    missing = [name for name in RESULTS if not os.path.lexists(folder / name)]
    for name in RESULTS:
        if name not in missing and not ownership.is_ours(name):
            progress.note(
                f"{name} is not as this sweep wrote it, and stays. Move it, and the same command "
                "writes it again."
            )
    if TABLE in missing:  # first, so that a figure that fails does not cost the table
        with Destination(folder, exactly([TABLE]), overwrite=False).filling() as stage:
            write_csv(table, stage / TABLE)
    if figures := [name for name in missing if name != TABLE]:
        from spiking_seq.plots import plot_sweep, style

        with Destination(folder, exactly(figures), overwrite=False).filling() as stage:
            style.save(plot_sweep(table), *(stage / name for name in figures))
    progress.note(f"The table and its figure are in {printable(str(folder))}")
