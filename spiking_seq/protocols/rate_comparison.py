"""The rate model, trained and replayed under the protocol of the spiking network."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

import rate_reference as rr
from spiking_seq import progress, theory
from spiking_seq.analysis import heard
from spiking_seq.analysis.contexts import delivered
from spiking_seq.analysis.result import Result
from spiking_seq.analysis.songs import Songs
from spiking_seq.errors import InputError
from spiking_seq.model import Floats
from spiking_seq.model.clocks import clock_of
from spiking_seq.model.limits import LONGEST_EVENT
from spiking_seq.model.mapping.graph import Path, Way
from spiking_seq.model.network import Network
from spiking_seq.model.parameters import Parameters
from spiking_seq.model.parts.optional.one_shot import HEARD
from spiking_seq.model.populations import EXCITATORY, populations_of
from spiking_seq.model.records import History, Protocol, Reference
from spiking_seq.model.rules import rule_of
from spiking_seq.model.state import Learned
from spiking_seq.model.trial import Activity
from spiking_seq.theory.bridge import weights_under

#: Each cluster's seconds, given the index of a sequence and the number of a trial.
Presented = Callable[[int, int], list[float]]


def train_rates(
    network: Network, before: Learned, indices: Sequence[int], presented: Presented
) -> tuple[Floats, History]:
    """Train the rate model on the sequences of these `indices`.

    Only sequences that share a state need to take turns.
    """
    training = network.training
    p, weights, trials = network.parameters, network.rate_weights, range(1, training.trials + 1)
    # In training the stimulus dictates the rates, so proto-weights learn as weights would.
    model = replace(theory.rate_model(p), tau_consolidation=0)
    history = History(training.trials, weights)
    if network.repertoire:
        return weights, history
    if rule_of(p).averages:
        return _in_one_shot(network, before, indices, presented, history), history
    shared = any(len(network.graph.durations(state)) > 1 for state in network.graph.states)
    rounds = [[trial] for trial in trials] if shared else [list(trials)]
    for block in rounds if trials else ():
        for index in indices:
            path = network.sequences[index]
            varied = training.jitter or path.renditions
            shown = [presented(index, trial) for trial in block] if varied else path.shares
            run = rr.train(path.order, shown, model, trials=len(block), weights=weights)
            for trial, proto in zip(block, run.each_trial(), strict=True):
                weights = theory.consolidated(p, weights, proto)
                history.add(trial, weights, path.order)
            weights = proto
    return weights, history


def _in_one_shot(
    network: Network,
    before: Learned,
    indices: Sequence[int],
    presented: Presented,
    history: History,
) -> Floats:
    """Give it the weight that its own facilitation needs after the mean presented time."""
    model = theory.rate_model(network.parameters)
    lagging = replace(model, latency=model.tau)  # its facilitation follows the rate, by tau
    weights = network.rate_weights.copy()
    heard = np.zeros_like(weights)
    heard.T[~np.eye(len(heard), dtype=bool)] = before[HEARD]
    means = np.where(heard > 0, rr.duration_for_weight(weights, lagging), 0).clip(0, LONGEST_EVENT)
    for trial in range(1, network.training.trials + 1):
        for index in indices:
            order = network.sequences[index].order
            for pre, post, time in zip(order, order[1:], presented(index, trial), strict=False):
                if not network.shared:
                    others = ~np.isin(np.arange(len(weights)), [pre, post])
                    weights[others, pre] = model.w_initial
                heard[post, pre] += 1
                rate = 1 / min(heard[post, pre], network.parameters.one_shot_memory)
                means[post, pre] += rate * (time - means[post, pre])
                weights[post, pre] = rr.weight_for_duration(means[post, pre], lagging)
        history.add(trial, weights)
    return weights


_MOST_RATE_SAMPLES = 5_000_000
#: In the rate model's tau: the time between samples, and how long it outlasts the spiking replay.
_SAMPLE, _MARGIN = 0.1, 50


class _Deferred(Reference):
    """A reference that is worked out when it is first read."""

    def __new__(cls, *_: object, **fields: Any) -> Any:
        return Reference(**fields) if fields else super().__new__(cls)  # for dataclasses.replace

    def __init__(self, make: Callable[[], Reference]) -> None:
        vars(self)["_make"] = make

    def __getattr__(self, name: str) -> Any:
        if name not in Reference.__dataclass_fields__:
            raise AttributeError(name)
        vars(self).update(vars(vars(self)["_make"]()))
        del vars(self)["_make"]
        return vars(self)[name]


def along(result: Result, way: Way | None = None) -> Result:
    """Return the same replays with the tables, and the reference, of one of their ways."""
    protocol, example = result.protocol, result.activity[0]
    if way:
        protocol = replace(protocol, sequence=way[0], position=way[1])
        example = result.activity[result.taken.index(way) if way in result.taken else 0]
    shown = max(one.duration for one in result.activity)
    make = _closed_form_alone if isinstance(result, Songs) else replay_rates
    reference = _Deferred(partial(make, result.network, protocol, example, shown))
    return replace(result, protocol=protocol, reference=reference)


def _closed_form_alone(network: Network, protocol: Protocol, *_: object) -> Reference:
    """Return the closed form's interval for each pair of labels. The rate model cannot choose."""
    times = clock_of(protocol.parameters).durations(protocol.parameters, network.all_weights)
    analytic = [
        fmean(times[x.route.clusters[1:], x.route.clusters[:-1]].sum() for x in visits)
        for visits in heard.by_labels(network).values()
    ]
    return replace(Reference.empty(len(analytic)), analytic=np.array(analytic))


def replay_rates(
    network: Network, protocol: Protocol, example: Activity, shown: float
) -> Reference:
    """Replay the rate model under the same stimulus, scaled so that the cue is the paper's.

    It has no selectors, so a label's stimulus goes where it went in the `example` of a replay.
    `shown` is for how many seconds its rates are kept.
    """
    p, path = protocol.parameters, network.path((protocol.sequence, protocol.position))
    absent, pools = clock_of(p).absent(p), populations_of(p, network.clusters + len(protocol.novel))
    aimed = [x.neurons for x in protocol.schedule.pulses] + [
        x.neurons for x in protocol.schedule.silences
    ]
    if any(pools.within(neurons)[0] != EXCITATORY for neurons in aimed if neurons):
        absent["rate_s"] = "the rate model's inhibition cannot be stimulated or silenced"
    for column, reason in absent.items():
        progress.note(f"{column} is empty: {reason}.", once=True)
    if network.repertoire or "rate_s" in absent:  # it cannot choose between successors
        analytic = theory.analytic_durations(p, path, network.all_weights)
        return replace(Reference.empty(len(analytic)), analytic=analytic)
    size = pools.cluster_size
    model, unit = theory.rate_model(p), network.parameters.cue or 1.0
    schedule = delivered(
        p, protocol.schedule, example, None if protocol.stimulus else path.order[0]
    )
    weights, rate_weights = weights_under(p, network, network.clusters + len(protocol.novel))
    pulses = [
        (
            pulse.cluster,
            max(0.0, pulse.start),
            pulse.stop,
            pulse.amplitude / unit * (len(pulse.neurons) / size or 1),
        )
        for pulse in schedule.pulses
        if pulse.stop > max(0.0, pulse.start)
    ]
    silences = [
        (int(pools.pool_of(s.neurons[0])), s.start, s.stop, len(s.neurons) / size)
        for s in schedule.silences
    ]
    # The usual replay is over long before the schedule, so that is tried first.
    for duration in (min(shown + _MARGIN * model.tau, schedule.duration), schedule.duration):
        run = rr.replay(
            rate_weights,
            None,
            model,
            duration=duration,
            stimulus=pulses,
            silence=silences,
            sample=max(_SAMPLE * model.tau, duration * network.clusters / _MOST_RATE_SAMPLES),
        )
        if np.isfinite(run.onsets[path.end]):
            break
    kept = run.time <= shown
    return Reference(
        run.time[kept],
        run.rates[kept].astype(np.float32),
        theory.per_event(path, run.durations(path.order)),
        theory.analytic_durations(p, path, weights),
        theory.predicted_durations(p, path, weights),
    )


def rate_onsets(p: Parameters, weights: Floats, cued: int, duration: float) -> Floats:
    """Return when each population of the rate model comes on in a replay (s), or NaN."""
    return rr.replay(weights, cued, theory.rate_model(p), duration=duration, sample=duration).onsets


class RateRehearsal:
    """The rate model's weights and proto-weights over replays with its rule on."""

    def __init__(self, network: Network) -> None:
        self._p, self._model = network.parameters, theory.rate_model(network.parameters)
        self.weights = self.proto = network.rate_weights

    def replay(self, path: Path) -> Floats:
        """Replay a sequence once, and return the seconds of its events."""
        proto = self.proto if self._model.tau_consolidation else None
        done = rr.rehearse(self.weights, path.order, self._model, replays=1, proto_weights=proto)
        self.weights = done.weights
        self.proto = done.weights if proto is None else done.proto_history[-1]
        durations = theory.per_event(path, done.durations[0])
        return durations * np.nan if "rate_s" in clock_of(self._p).absent(self._p) else durations


def fit_rate_model(p: Parameters) -> Parameters:
    """Fit the learning constants of the rate model over the preset's range, if it has one."""
    if "rate_s" in clock_of(replace(p, calibration=p.fingerprint())).absent(p):
        return p
    model = theory.rate_model(
        replace(p, rate_gamma_d=1, rate_gamma_p=1, rate_w_max=9, rate_w_min=1)
    )
    try:
        fit = rr.fit(replace(model, tau_consolidation=0), np.linspace(p.shortest, p.longest, 30))
    except ValueError as error:
        raise InputError(f"The rate model cannot be fitted to these parameters: {error}") from None
    ltd, ltp, high, low = (float(f"{value:.6g}") for value in clock_of(p).rate_constants(fit))
    return replace(p, rate_gamma_d=ltd, rate_gamma_p=ltp, rate_w_max=high, rate_w_min=low)
