"""The folders that commands write: networks and replays with their figures, or measures."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Any

from spiking_seq import progress
from spiking_seq.checks import expanded
from spiking_seq.cli.forking import Fork, side_by_side
from spiking_seq.storage import folder_files
from spiking_seq.storage.csv_files import write_csv
from spiking_seq.storage.destination import Destination
from spiking_seq.storage.folder_files import exactly, usual_figure_files
from spiking_seq.wording import printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from spiking_seq.analysis.result import Result
    from spiking_seq.model.mapping.graph import Way
    from spiking_seq.model.network import Network
    from spiking_seq.model.parameters import Parameters

_FOR_FIGURES = ("pandas", "spiking_seq.plots.figure_files", "matplotlib.backends.backend_pdf")


class Output:
    """Is checked before the simulation, and filled after it."""

    def __init__(self, args: Namespace, destination: Destination) -> None:
        self._args, self._destination = args, destination
        self._importing: Thread | None = None
        self._to_predict: Parameters | None = None
        atexit.register(gc.freeze)  # or Python would search all that it has imported for garbage

    def check(self, network: Network, replayed: Sequence[Way] = ()) -> None:
        """Refuse a folder that cannot take a network, or its replays along any of these ways."""
        files, recorded = [], bool(getattr(self._args, "record", None))
        for path in [network.path(way) for way in replayed] or [None]:  # type: ignore[list-item]
            files += folder_files.data_files(network, path, recorded)
            figures = folder_files.figure_names(network, path, self._args.traces)
            files += folder_files.usual_figure_files(self._figures(figures))
        self._destination.check(dict.fromkeys(files))
        varied = "tempo" in self._args and (self._args.tempo not in (None, 1) or self._args.set)
        predicted = replayed and not varied and not network.repertoire
        self._to_predict = network.parameters if predicted else None

    def check_course(self, name: str, network: Network | None = None) -> None:
        """Refuse a folder that cannot take a table over trials and its figure, and any network."""
        files = [f"{name}.csv", *folder_files.usual_figure_files(self._figures([name]))]
        self._destination.check(files + (folder_files.data_files(network, None) if network else []))

    @contextmanager
    def simulating(self) -> Iterator[None]:
        """The simulator is another process, so the theory and the slow imports need not wait."""
        from spiking_seq.theory.prediction import integrate_ahead

        if self._to_predict and self._args.workers != 1:
            integrate_ahead(self._to_predict, lambda work: Fork(work).result)
        self._importing = Thread(target=_import, args=() if self._args.no_figures else _FOR_FIGURES)
        self._importing.start()
        try:
            yield
        except BaseException:
            self._importing.join()
            raise

    def write(self, source: Network | Result) -> None:
        """Save a network or a result, with its figures."""
        from spiking_seq.storage.saving import save_in

        def draw(stage: Path) -> None:
            from spiking_seq.plots.figure_files import figure_names, write_figures

            names = self._figures(figure_names(source))
            share = partial(side_by_side, workers=getattr(self._args, "workers", None))
            write_figures(source, stage, names=names, share=share)

        if self._importing:
            self._importing.join()
        save_in(self._destination, source, None if self._args.no_figures else draw)
        self._say_written()

    def write_course(self, name: str, table: pd.DataFrame, network: Network | None = None) -> None:
        """Save a table over trials with its figure, and the network that they have left, if any."""
        from spiking_seq.storage.saving import save_in

        def write(stage: Path) -> None:
            write_csv(table, stage / f"{name}.csv")
            if files := folder_files.usual_figure_files(self._figures([name])):
                from spiking_seq.plots import label_colors, plot_course, style
                from spiking_seq.storage.loading import load

                colours = label_colors(network or load(self._args.folder))
                style.save(plot_course(table, colors=colours), *(stage / file for file in files))

        if network:
            save_in(self._destination, network, write)
        else:
            with self._destination.filling() as stage:
                write(stage)
        self._say_written(outdates_exports=bool(network))

    def _figures(self, names: Iterable[str]) -> list[str]:
        """Return those that this command draws: the ones that it outdates."""
        ours = (name for name in names if self._destination.outdates.fullmatch(f"{name}.png"))
        return [] if self._args.no_figures else list(ours)

    def _say_written(self, outdates_exports: bool = True) -> None:
        folder = self._destination.folder
        progress.note(f"Wrote {printable(str(folder))}")
        for kind in (".nwb", "_csv", "_audacity", "_textgrid", "_midi"):
            if outdates_exports and (folder / (export := f"export{kind}")).exists():
                progress.note(f"{export} in it is of an earlier result: export again to renew it.")


def _import(*modules: str) -> None:
    """Import modules beside a simulation, which must get its turn as soon as a trial ends."""
    interval, collecting = sys.getswitchinterval(), gc.isenabled()
    sys.setswitchinterval(interval / 10)
    gc.disable()  # imports make many objects and no garbage
    try:
        for name in modules:
            import_module(name)
    finally:
        sys.setswitchinterval(interval)
        if collecting:
            gc.enable()


class Report:
    """Tables and one figure. Their folder is checked before the work, and filled after it."""

    def __init__(self, args: Namespace, names: list[str], figure: str, inputs: list[str]) -> None:
        pictures = usual_figure_files([figure])
        self._to = Destination(args.out, exactly(names + pictures), args.overwrite, inputs=inputs)
        self._pictures = [] if args.no_figures else pictures
        self._to.check(names + self._pictures)

    def write(
        self, files: Mapping[str, pd.DataFrame | str], draw: Callable[[Any], Figure] | None
    ) -> None:
        """Save the tables and texts, and what `draw` makes with the package of plots."""
        with self._to.filling() as stage:
            for name, content in files.items():
                if isinstance(content, str):
                    (stage / name).write_text(content, encoding="utf-8")
                else:
                    write_csv(content, stage / f"{name}.csv")
            if draw and self._pictures:
                from spiking_seq import plots

                plots.style.save(draw(plots), *(stage / name for name in self._pictures))
        progress.note(f"Wrote {printable(str(self._to.folder))}")


def is_folder(text: str) -> bool:
    return os.path.isdir(expanded(text))  # noqa: PTH112, as Path.is_dir raises for a long text
