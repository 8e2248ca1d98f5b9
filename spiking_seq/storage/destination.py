"""A folder that a command writes in, where it replaces only files that we wrote."""

import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from spiking_seq.checks import expanded, is_among
from spiking_seq.errors import InputError, StorageError
from spiking_seq.provenance import Step
from spiking_seq.storage import atomic
from spiking_seq.storage.folder_files import CHECKSUMS, MANIFEST
from spiking_seq.storage.ownership import Ownership, inputs_among
from spiking_seq.wording import listed, printable, quoted


class _Obstacle(InputError):
    """Something is in the way. The remedy is of use only before the work."""

    def __init__(self, cause: str, remedy: str = "run it again") -> None:
        super().__init__(f"{cause} Choose another place with --out, or {remedy}.")
        self.cause = cause


class Destination:
    """A folder to `check` before the work, and to fill afterwards.

    Parameters
    ----------
    folder
        Where the files go.
    outdates
        The names of our earlier files that go, so that no old figure stays beside new data.
    overwrite
        Whether there may be any.
    inputs
        What the command reads. Those that are files stay, even if we wrote them.
    origin
        The steps that made what is exported. The files that they read stay too.
    unchanged
        Asked at the end. If the folder has got newer work than ours, it is left alone.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        outdates: re.Pattern[str],
        overwrite: bool,
        *,
        inputs: Iterable[object] = (),
        origin: Iterable[Step] = (),
        unchanged: Callable[[], bool] | None = None,
    ) -> None:
        self.folder, self.outdates, self._overwrite = expanded(folder), outdates, overwrite
        self._inputs, self._origin, self._unchanged = tuple(inputs), tuple(origin), unchanged

    def check(self, names: Iterable[str]) -> None:
        """Refuse a folder that cannot take files of these names."""
        atomic.check_writable(self.folder, self.folder)
        self._leaving(Ownership(self.folder), list(names))

    @contextmanager
    def filling(self) -> Iterator[Path]:
        """Yield an empty folder to fill. If the block ends well, its files move in together.

        If something has come in their way since `check`, they get a new folder inside this one,
        which a `StorageError` names.
        """
        with atomic.staging(self.folder, self.folder) as stage:
            yield stage
            names = [path.name for path in atomic.staged_files(stage)]
            for name in names:
                atomic.flush(stage / name)
            try:
                with atomic.one_at_a_time(self.folder) as alone:
                    if not alone:
                        raise _Obstacle(f"Another program keeps {quoted(self.folder)} locked.")
                    self._move_in(stage, names)
            except _Obstacle as obstacle:
                kept = self._keep_apart(stage)
                raise StorageError(
                    f"{obstacle.cause} What is there stays, and the results of this command are "
                    f"in '{printable(str(kept))}'."
                ) from None

    def _move_in(self, stage: Path, names: list[str]) -> None:
        if self._unchanged and not self._unchanged():
            raise _Obstacle(f"{quoted(self.folder)} got a newer network or result meanwhile.")
        ownership = Ownership(self.folder)
        leaving = self._leaving(ownership, names)
        ownership.write_checksums(stage, filter(self.outdates.fullmatch, self._present()))
        if (stage / CHECKSUMS).exists():
            atomic.flush(stage / CHECKSUMS)
        if (self.folder / CHECKSUMS).is_file():
            leaving.append(CHECKSUMS)
        atomic.swap(
            [self.folder / name for name in sorted(leaving, key=lambda name: name != MANIFEST)],
            sorted(stage.iterdir(), key=lambda path: (path.name == MANIFEST, path.name)),
            self.folder,
        )

    def _present(self) -> list[str]:
        return sorted(path.name for path in self.folder.glob("*"))

    def _leaving(self, ownership: Ownership, arriving: list[str]) -> list[str]:
        """Return the files that make room for these, or refuse."""
        in_the_way = [name for name in arriving if os.path.lexists(self.folder / name)]
        at_risk = (self.folder / name for name in self._present() if self.outdates.fullmatch(name))
        inputs = (*self._inputs, *inputs_among(at_risk, self._origin))
        for path in (self.folder / name for name in in_the_way):
            if is_among(path, inputs):
                raise _Obstacle(
                    f"{quoted(path.name)} in {quoted(self.folder)} is an input of this command "
                    "or of its source, and an output has the same name.",
                    "rename the file",
                )
        if others := [name for name in in_the_way if not ownership.is_ours(name)]:
            raise _Obstacle(
                f"{quoted(self.folder)} holds {listed(others, 8, ', ')}, which spiking-seq did not "
                "write or which changed since.",
                "move or delete what is in the way: not even --overwrite replaces it",
            )
        outdated = [
            name
            for name in filter(self.outdates.fullmatch, self._present())
            if name in in_the_way
            or (ownership.is_ours(name) and not is_among(self.folder / name, inputs))
        ]
        if outdated and not self._overwrite:
            outdated.sort(key=lambda name: name != MANIFEST)
            raise _Obstacle(
                f"{quoted(self.folder)} already holds {listed(outdated, 3, ', ')}.",
                "replace them with --overwrite",
            )
        return list(dict.fromkeys(in_the_way + outdated))

    def _keep_apart(self, stage: Path) -> Path:
        Ownership(stage).write_checksums(stage, ())
        for number in itertools.count(1):
            kept = self.folder / f"kept-{number}"
            try:
                kept.mkdir()
            except FileExistsError:
                continue
            break
        atomic.swap([], sorted(stage.iterdir(), key=lambda path: path.name == MANIFEST), kept)
        return kept
