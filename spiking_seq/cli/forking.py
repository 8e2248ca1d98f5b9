"""Work that a command hands to a copy of its process, while another core is idle.

Threads would wait for each other. The workers of `multiprocessing` would have to import and be sent
everything, and wait for ever if the command is killed. A fork has it all, and ends with its work.
"""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any


class Fork:
    """Starts `work` at once in another process, where that is safe: on Linux, without threads."""

    def __init__(self, work: Callable[[], object]) -> None:
        self._process = 0
        if sys.platform != "linux" or threading.active_count() > 1:
            return
        reading, writing = os.pipe()
        with suppress(OSError):
            self._process = os.fork()
            if not self._process:
                try:
                    os.close(reading)
                    with os.fdopen(writing, "wb") as answer:
                        answer.write(pickle.dumps(work()))
                finally:
                    os._exit(0)
        os.close(writing)
        self._answer = os.fdopen(reading, "rb")
        if not self._process:
            self._answer.close()

    def result(self) -> Any:
        """Wait for what the work returns. It is None if that failed or never started.

        The caller then does the work itself, so that any error is raised as usual.
        """
        try:
            return pickle.load(self._answer) if self._process else None
        except (EOFError, pickle.UnpicklingError):
            return None
        finally:
            self.end()

    def end(self) -> None:
        """End the process, if there still is one."""
        if process := self._process:
            self._process = 0
            self._answer.close()
            with suppress(ProcessLookupError, ChildProcessError):  # if SIGCHLD is ignored
                os.kill(process, signal.SIGKILL)
                os.waitpid(process, 0)


def side_by_side(
    work: Callable[[str], None], names: Sequence[str], workers: int | None = None
) -> None:
    """Do the work for each name, which may be done twice. By default each core gets a share."""
    from spiking_seq.engine.simulator import available_cores

    def do(share: Sequence[str]) -> bool:
        for name in share:
            work(name)
        return True

    count = max(1, min(workers or available_cores(), len(names)))
    own, *shares = (names[first::count] for first in range(count))
    with ExitStack() as stack:
        forks = []
        for share in shares:
            forks.append(Fork(partial(do, share)))
            stack.callback(forks[-1].end)
        do(own)
        for fork, share in zip(forks, shares, strict=True):
            if not fork.result():
                do(share)
