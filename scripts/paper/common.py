"""What the figures share: sizes, claims, and runs of the rate model."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

import rate_reference as rr

Floats = NDArray[np.float64]
Tables = dict[str, pd.DataFrame]

#: The paper's sequence (s), its populations with the final one, and its number of trials.
DURATIONS, ORDER, TRIALS = (0.6, 0.4, 1.0, 0.5), (0, 1, 2, 3, 4), 10
#: Time between the saved samples of a time course (s).
SAMPLE = 0.005
#: The step of the ensembles with neural noise (s), and the paper's usual level of that noise.
NOISY_DT, SIGMA = 1e-3, 0.05


class Effort(NamedTuple):
    """The sizes of a run."""

    run: str
    distribution: int  # rate networks behind a distribution
    curve: int  # rate networks behind each point of a curve
    thinning: int  # every how-manieth point of a curve is computed
    trials: int  # spiking trials from scratch
    networks: int  # spiking networks under noise
    replays: int  # spiking replays of a network
    rehearsals: int  # plastic replays


FULL = Effort("full", 20_000, 5_000, 1, 40, 16, 10, 20)
QUICK = Effort("quick", 600, 250, 3, 3, 1, 1, 2)


class Finding(NamedTuple):
    """What was measured, and whether it meets the claim's criterion: None if it cannot tell."""

    text: str
    holds: bool | np.bool_ | None


class Claim(NamedTuple):
    """A statement of the paper, and what each model says about it."""

    id: str
    statement: str
    criterion: str
    rate: Finding
    spiking: Finding | None = None

    @property
    def verdict(self) -> str:
        """Whether it holds in every model in which it was measured."""
        verdict = "holds" if self.rate.holds else "does not hold"
        if self.spiking is None or self.spiking.holds == self.rate.holds:
            return verdict
        if self.spiking.holds is None:
            return f"{verdict} in rates; undecided in spikes"
        return "holds in rates only" if self.rate.holds else "holds in spikes only"


@cache
def fitted() -> rr.Parameters:
    """Return Table 1 with the learning constants that are fitted over 0.1-3 s."""
    return rr.fit(rr.TABLE_1)


def replayed(durations: Sequence[float], params: rr.Parameters, trials: int = 400) -> Floats:
    """Train a sequence and return its replayed durations."""
    order = range(len(durations) + 1)
    weights = rr.train(order, durations, params, trials=trials).weights
    total = 2 * sum(durations) + 1
    return rr.replay(weights, 0, params, duration=total, sample=total).durations(order)


def singly(durations: Iterable[float], params: rr.Parameters, trials: int = 400) -> Floats:
    """Train a network for each duration, and return the replayed ones."""
    return np.array([replayed([T], params, trials)[0] for T in durations])


def course(time: Floats, rates: Floats, decimals: int = 3, **more: Floats) -> pd.DataFrame:
    """Return `rates[time, population]` and further courses as a table, `SAMPLE` apart."""
    columns = {f"population_{n + 1}": rate.round(decimals) for n, rate in enumerate(rates.T)}
    table = pd.DataFrame({"time_s": time.round(4), **columns, **more}) + 0.0
    return table.iloc[:: max(round(SAMPLE / (time[1] - time[0])), 1)]


def weight_history(history: NDArray[np.floating], durations: Sequence[float]) -> pd.DataFrame:
    """Return `history[trial, event]` with a row for each trial and event."""
    trial, event = np.indices(history.shape).reshape(2, -1)
    return pd.DataFrame(
        {"trial": trial, "trained_s": np.take(durations, event), "weight": history.ravel()}
    )


def listed(values: ArrayLike, digits: int = 3) -> str:
    """Return numbers as text, with "none" for one that is missing."""
    return ", ".join(f"{x:.{digits}f}" if np.isfinite(x) else "none" for x in np.ravel(values))


def span(shares: ArrayLike, digits: int = 1, sign: str = "+") -> str:
    """Return the range of some shares as percentages."""
    values = np.ravel(shares) * 100
    known = values[np.isfinite(values)]
    if not known.size:
        return "no replay"
    missing = f" ({values.size - known.size} not replayed)" if known.size < values.size else ""
    ends = (f"{round(x, digits) + 0.0:{sign}.{digits}f}%" for x in (known.min(), known.max()))
    return " to ".join(dict.fromkeys(ends)) + missing


def accuracy(replay: ArrayLike, trained: ArrayLike, tolerance: float, note: str = "") -> Finding:
    """Judge whether every replayed duration is within a share of the trained one."""
    errors = np.asarray(replay, dtype=float) / np.asarray(trained, dtype=float) - 1
    times = f"{listed(replay)} s; " if errors.size <= 4 else ""
    return Finding(f"{times}errors {span(errors)}{note}", np.all(np.abs(errors) <= tolerance))


def rising(values: ArrayLike) -> np.bool_:
    """Return whether each value is above the one before it."""
    return np.all(np.diff(values) > 0)
