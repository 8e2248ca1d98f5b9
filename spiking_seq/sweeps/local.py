"""Runs on this machine's cores. Each worker process reads a task a line, and answers its record.

The workers are fresh interpreters that import only this package, so the caller may be a notebook
or a script without a ``__main__`` guard.
"""

import _thread
import json
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator, Iterable
from contextlib import suppress

from spiking_seq.engine import children
from spiking_seq.provenance import versions
from spiking_seq.sweeps.task import Record, Task, failure, perform

#: Seconds that a worker gets to end its simulator, before it is killed.
_GRACE = 5.0


class _Worker:
    """A worker process, and a thread that passes on its answers. An empty one means it died."""

    def __init__(self, answers: "queue.SimpleQueue[tuple[_Worker, bytes]]") -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - lives until close()
        command, pipe = children.python_module("spiking_seq.sweeps.local"), subprocess.PIPE
        self._process = children.Child(command, stdin=pipe, stdout=pipe, stderr=self._errors)
        assert self._process.stdin and self._process.stdout
        self._input, output = self._process.stdin, self._process.stdout

        def listen() -> None:
            with output:
                for line in output:
                    if line.endswith(b"\n"):
                        answers.put((self, line))
            answers.put((self, b""))

        threading.Thread(target=listen, daemon=True).start()

    def give(self, task: Task) -> None:
        with suppress(OSError):  # the thread reports a dead worker
            self._input.write(json.dumps(task).encode() + b"\n")
            self._input.flush()

    def dismiss(self) -> None:
        with suppress(OSError):
            self._input.close()

    def close(self) -> str:
        """Wait for the end, and describe it as a failure."""
        self.dismiss()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE)
        self._process.end()
        with self._errors:
            self._errors.seek(0)
            end = self._process.returncode, self._errors.read()
        return f"The worker {children.ending(*end)}. {children.shortage(*end) or ''}"


def run_locally(
    tasks: Iterable[tuple[int, Task]], workers: int
) -> Generator[tuple[int, Record], None, None]:
    """Yield each run's number and record as it finishes. Closing this ends all the workers."""
    answers: queue.SimpleQueue[tuple[_Worker, bytes]] = queue.SimpleQueue()
    waiting, alive, busy = iter(tasks), [], {}

    def assign(worker: _Worker | None) -> None:
        if (item := next(waiting, None)) is None:
            return
        if worker is None:
            alive.append(worker := _Worker(answers))
        busy[worker] = item[0]
        worker.give(item[1])

    try:
        for _ in range(workers):
            assign(None)
        while busy:
            try:  # Ctrl-C does not break an endless wait on every platform
                worker, line = answers.get(timeout=0.5)
            except queue.Empty:
                continue
            if worker not in busy:
                continue
            index = busy.pop(worker)
            if line:
                assign(worker)
                yield index, json.loads(line)
            else:
                alive.remove(worker)
                message = worker.close()
                assign(None)
                yield index, failure(message) | {"versions": versions()}
    finally:
        for worker in alive:
            worker.dismiss()
        for worker in alive:
            worker.close()


def serve() -> None:
    """Work until the input closes."""
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
    while line := tasks.get():
        print(json.dumps(perform(json.loads(line))), file=answers, flush=True)


def _listen(tasks: queue.SimpleQueue[bytes]) -> None:
    for line in sys.stdin.buffer:
        tasks.put(line)
    # Unwinding the run ends its simulator or compiler. Only a real signal breaks a wait for them.
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    tasks.put(b"")


if __name__ == "__main__":
    with suppress(KeyboardInterrupt, BrokenPipeError):
        serve()
    os._exit(0)
