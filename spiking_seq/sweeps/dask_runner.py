"""Runs on the workers of a Dask scheduler. They get plain data, and need no shared disk."""

import inspect
import json
import logging
import math
import time
import uuid
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import Any

from spiking_seq import progress
from spiking_seq.errors import InputError, SimulationError
from spiking_seq.provenance import versions
from spiking_seq.sweeps import remote
from spiking_seq.sweeps.task import Record, Task, failure
from spiking_seq.wording import counted, listed, printable, quoted

#: Seconds between two looks at the runs, and between two counts of the workers.
_POLL, _CENSUS = 0.05, 1.0
_RESUME = "If the sweep has an output folder, the same command resumes it."
#: These log tracebacks when a connection breaks.
_DASK_LOGS = ("distributed", "tornado", "asyncio")


def check_address(address: object) -> str:
    """Return `address` if it has the form of a scheduler's."""
    if isinstance(address, str):
        host, _, port = address.strip().rpartition(":")
        if host.rpartition("//")[2] and port.isdecimal() and len(port) < 6 and int(port) < 2**16:
            return address.strip()
    raise InputError(
        "The scheduler must be an address with a port, such as tcp://127.0.0.1:8786, not "
        f"{quoted(address)}. 'dask scheduler' prints it when it starts."
    )


@contextmanager
def connect(address: str, backend: str) -> Iterator["Cluster"]:
    """Yield a cluster that has workers, all of which can do the runs."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In a clone of spiking-seq, run: pip install ".[dask]". '
            "Or leave it out, to use this machine's cores."
        ) from None
    patience = _timeout("connect")
    _timeout("tcp")  # or else Dask's error would read like a scheduler that does not answer
    progress.note(f"Connecting to {printable(address)}")
    with _without_dask_logs():
        try:
            client = distributed.Client(address, timeout=patience, set_as_default=False)
        except ValueError as error:
            raise InputError(f"Dask cannot use the address {quoted(address)}: {error}") from None
        except Exception as error:
            raise SimulationError(
                f"No Dask scheduler answered at {quoted(address)} ({_cause(error)}). Start one "
                "with 'dask scheduler', and check the address that it prints and any firewall."
            ) from None
        try:
            cluster = Cluster(client, address, patience)
            cluster.check_workers(backend)
            yield cluster
        finally:
            with suppress(Exception):  # its scheduler may be gone
                client.close()


def _timeout(name: str) -> float:
    """Return one of Dask's timeouts in seconds."""
    import dask.config
    import dask.utils

    key = f"distributed.comm.timeouts.{name}"
    setting = dask.config.get(key)
    with suppress(LookupError, ValueError, TypeError, AttributeError):
        if 0 <= (seconds := float(dask.utils.parse_timedelta(setting))) < math.inf:
            return seconds
    raise InputError(
        f"Dask's setting {key} is {quoted(setting)}, which Dask does not take as a time. Write "
        f"it like 300s or 5m, in DASK_{key.upper().replace('.', '__')} or in Dask's "
        "configuration file."
    )


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    known = [name for name in list(logging.root.manager.loggerDict) if name.startswith(_DASK_LOGS)]
    with ExitStack() as stack:
        for logger in map(logging.getLogger, {*_DASK_LOGS, *known}):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        yield


class Cluster:
    """A connection to a scheduler. `patience` is how many seconds to wait for an answer."""

    def __init__(self, client: Any, address: str, patience: float) -> None:
        self._client, self._address, self._patience = client, address, patience
        self._versions, self._source = versions(), inspect.getsource(remote)

    def check_workers(self, backend: str) -> None:
        """Refuse workers with other versions, or without the back end."""
        with self._talking():
            self._threads()
            answers = self._client.run(eval, self._call(backend, None), on_error="return")
        unfit = []
        for name, answer in answers.items():
            if isinstance(answer, OSError):  # it has just left
                continue
            if isinstance(answer, Exception):
                unfit.append(f"{name} cannot be checked ({_cause(answer)})")
            elif "unfit" in answer:
                unfit.append(f"{name} {answer['unfit']}")
            else:
                self._note_versions(answer)
        if unfit:
            raise self._unfit(f"The worker {listed(unfit)}")

    def run(
        self, tasks: Iterable[tuple[int, Task]], most: int | None
    ) -> Generator[tuple[int, Record], None, None]:
        """Yield each run's number and record as it finishes, with at most `most` under way."""
        waiting, counted_at, room = iter(tasks), -_CENSUS, 0
        running: dict[int, Any] = {}
        while True:
            if time.monotonic() - counted_at >= _CENSUS:
                with self._talking():
                    threads = self._threads()
                # A backlog keeps the workers busy, and lets an adaptive cluster see the demand.
                room, counted_at = most or 4 * threads + 100, time.monotonic()
            for index, task in islice(waiting, max(0, room - len(running))):
                call, key = self._call(task["backend"], task), f"spiking-seq-{uuid.uuid4().hex}"
                with self._talking():
                    running[index] = self._client.submit(eval, call, key=key)
            if not running:
                return
            time.sleep(_POLL)
            for index in [index for index, future in running.items() if future.done()]:
                with self._talking():
                    if record := self._collect(running[index]):
                        running.pop(index).release()
                if record:
                    yield index, record

    def _call(self, backend: str, task: Task | None) -> str:
        """Return an expression that calls `remote.answer`. A function would go as bytecode."""
        question = json.dumps([self._versions, backend, task])
        return (
            f"(lambda names: exec({self._source!r}, names) or names['answer']({question!r}))({{}})"
        )

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """Without its scheduler, a client raises errors of many kinds."""
        from asyncio import CancelledError

        if self._client.status != "running":
            raise self._lost()
        try:
            yield
        except SimulationError:
            raise
        except (Exception, CancelledError):
            raise self._lost() from None

    def _collect(self, future: Any) -> Record | None:
        """Return a record, or None if it was lost with its worker and is being made again."""
        if future.status == "error":
            # Dask's own message would put the addresses of workers into the table.
            kind = type(future.exception()).__name__
            return failure(f"Dask gave up on this run ({kind}). See the logs of its workers.")
        try:
            record: Record = future.result(timeout=self._patience)
        except TimeoutError:
            return None
        except Exception:
            if future.status == "error":
                return None
            raise
        if "unfit" in record:
            raise self._unfit(f"A worker that joined later {record['unfit']}")
        self._note_versions(record)
        return record

    def _threads(self) -> int:
        """Return the workers' threads in all, as soon as there are any."""
        if threads := sum(self._client.nthreads().values()):
            return threads
        # An adaptive cluster starts workers only for tasks that wait, so it gets an empty one.
        demand = self._client.submit(int, key=f"wanted-{uuid.uuid4().hex}")
        # Dask's cluster objects leave this mark. Their workers may queue for hours.
        if self._client.get_metadata("cluster-manager-info", None):
            deadline = math.inf
            progress.note("Waiting for the cluster to start a worker. Ctrl-C stops the sweep.")
        else:
            deadline = time.monotonic() + self._patience
            progress.note(f"Waiting up to {counted(round(self._patience), 'second')} for a worker.")
        while not (threads := sum(self._client.nthreads().values())):
            if self._client.status != "running":
                raise self._lost()
            if time.monotonic() > deadline:
                raise SimulationError(
                    f"The scheduler at {quoted(self._address)} has had no workers for "
                    f"{self._patience:g} s. Start some with 'dask worker "
                    f"{printable(self._address)}'. {_RESUME}"
                )
            time.sleep(4 * _POLL)
        demand.release()
        return threads

    def _lost(self) -> SimulationError:
        return SimulationError(
            f"The scheduler at {quoted(self._address)} stopped answering, or cancelled the runs. "
            f"Check that it is running. {_RESUME}"
        )

    def _unfit(self, who: str) -> SimulationError:
        here, python = self._versions, ".".join(self._versions["python"].split(".")[:2])
        return SimulationError(
            f"{printable(who)}. Every worker needs spiking-seq {here['spiking-seq']}, Python "
            f"{python} and Brian2 {here['brian2']}, as here, and the back end's compiler: install "
            f"them, and restart the workers. {_RESUME}"
        )

    def _note_versions(self, record: Record) -> None:
        if (found := record["versions"]["numpy"]) != self._versions["numpy"]:
            progress.note(
                f"A worker has NumPy {printable(found)}, and this machine "
                f"{self._versions['numpy']}. Its runs may differ from local ones in their digits.",
                once=True,
            )


def _cause(error: Exception) -> str:
    return printable(str(error.__cause__ or error).rpartition(">: ")[2] or type(error).__name__)
