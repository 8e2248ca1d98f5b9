"""The slow processes that can time an event. All else asks `clock_of` what a network's one does."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

import rate_reference as rr
from spiking_seq.errors import InputError
from spiking_seq.model import Floats
from spiking_seq.model.parameters import Parameters, model_of

#: The name of a clock, or of a rule, that a preset's own equations bring.
OWN = "own"
#: For each parameter to fit, its starting value and its lower bound.
Unknowns = dict[str, tuple[float, float]]
Clusters = TypeVar("Clusters")

#: Where spiking training has a handover, the rate model gets its own: the overlap of its replay,
#: tau ln 18, and a delay so far above it that the overlap does not potentiate the backward weight.
_MATCHED_HANDOVER = {"handover": 0.0289, "delay": 0.06}


@dataclass(frozen=True, kw_only=True)
class Clock(ABC):
    """The slow process that ends each event.

    Attributes
    ----------
    name
        What tables and messages call it.
    times, steps
        The time constants that a tempo divides, and the steps at a spike that it multiplies. If the
        first of `times` no longer acts on the neurons, a preset has its own clock.
    recurrent
        Whether a cluster's recurrent weight stores its duration. Otherwise the weight onto the next
        cluster does.
    facilitates
        Whether release grows during an event, which is how the one-shot rule reads the time.
    described_by
        The constants of its closed form and its rate model that `calibrate` fits.
    mean_field
        Whether the mean-field theory covers it.
    """

    name: str
    times: tuple[str, ...]
    steps: tuple[str, ...] = ("f",)
    recurrent: bool = False
    facilitates: bool = False
    described_by: tuple[str, ...]
    mean_field: bool = False

    def target(self, cluster: Clusters, successor: Clusters) -> Clusters:
        """Return the postsynaptic side of the weight that stores the duration of `cluster`."""
        return cluster if self.recurrent else successor

    def at_tempo(self, p: Parameters, tempo: float) -> Parameters:
        """Return the parameters with this process faster or slower, and its closed form too."""
        if tempo == 1 or not self.times:
            return p
        for name in (name for name in self.steps if getattr(p, name) * tempo > 1):
            raise InputError(
                f"A tempo multiplies {name}, which cannot exceed 1. With these parameters, give "
                f"one of at most {1 / getattr(p, name):.3g}."
            )
        times = {name: f"{getattr(p, name) / tempo} s" for name in (*self.times, "tau_f")}
        return p.changed({name: getattr(p, name) * tempo for name in self.steps} | times)

    def absent(self, p: Parameters) -> dict[str, str]:
        """Return the reason for each of ``analytic_s`` and ``rate_s`` that does not describe it."""
        if self.name != OWN:
            return {}
        reasons = {"rate_s": "the rate model does not have this preset's own clock"}
        if not p.calibrated:
            reasons["analytic_s"] = "no closed form has been fitted to this preset's own clock"
        return reasons

    def durations(self, p: Parameters, weights: Any) -> Floats:
        """Return the seconds that weights (mV) store, by the closed form."""
        held = np.maximum(weights, 0)  # a user's rule may go below
        times = rr.duration_for_weight(held, self.closed_form(p))
        return times * np.nan if "analytic_s" in self.absent(p) else times

    def weights(self, p: Parameters, durations: Any) -> Floats:
        """Return the weights (mV) that store durations (s), by the closed form."""
        return rr.weight_for_duration(durations, self.closed_form(p))

    def test_chain(
        self, p: Parameters, weight: float, long: float | None
    ) -> tuple[Floats, list[int]]:
        """Return the weights of four events on which to measure, and the events with `weight`.

        A cluster fires a little during a long event before its own, which gives its clock a head
        start. So one event may get the weight `long`, and the measured ones a fair mixture.
        """
        onward = np.diag([weight, long or weight, weight, weight], k=-1)
        return np.eye(5) * p.w_self + onward, [0, 2, 3] if long else [0, 1, 2, 3]

    def rate_constants(self, fitted: rr.Parameters) -> tuple[float, ...]:
        """Return the LTD, the LTP and the two bounds of the rate model's weights of duration."""
        return fitted.gamma_d, fitted.gamma_p, fitted.w_max, 0.0

    def why_no_range(self, p: Parameters) -> str:
        """Return why it cannot time anything with these parameters, if that can be told."""
        return ""

    @abstractmethod
    def closed_form(self, p: Parameters) -> rr.Parameters:
        """Return the constants of T(w) as fitted to the spiking network, with weights in mV."""

    @abstractmethod
    def rate_model(self, p: Parameters) -> rr.Parameters:
        """Return the rate model with this process."""

    @abstractmethod
    def scan(self, p: Parameters) -> tuple[float, float]:
        """Return the weights (mV) between which `calibrate` first looks, from short to long."""

    @abstractmethod
    def unknowns(self, p: Parameters, weights: Floats) -> Unknowns:
        """Return the constants of T(w) to fit to these weights, which go from short to long."""


class _Facilitation(Clock):
    """Release onto the next cluster grows, until that cluster ignites."""

    def closed_form(self, p: Parameters) -> rr.Parameters:
        return _varied(
            rr.TABLE_1, p, theta=p.theta, p_max=p.p_max, tau_f=p.tau_f, latency=p.latency
        )

    def rate_model(self, p: Parameters) -> rr.Parameters:
        p_max, tau_f = facilitation_ramp(p)
        return _varied(
            rr.TABLE_1,
            p,
            p_max=p_max,
            tau_f=tau_f,
            w_initial=rr.TABLE_1.theta * p.w_initial / p.theta,
            **_between_populations(p),
        )

    def scan(self, p: Parameters) -> tuple[float, float]:
        return 2 * p.theta, 0.5 * p.theta / (facilitation_ramp(p)[0] if p.f else p.p_max)

    def unknowns(self, p: Parameters, weights: Floats) -> Unknowns:
        p_max, tau_f = facilitation_ramp(p)
        return {
            "theta": (float(weights[0]), 0.01),
            "p_max": (max(p_max, 1.1), 1.01),
            "tau_f": (max(tau_f, 0.1), 0.05),
        }

    def why_no_range(self, p: Parameters) -> str:
        if _has_own_release(p) or not p.f:
            return ""
        release = _release(p)
        rising, peak = np.argmax(release >= 0.95 * release.max()) / p.reference_rate, release.max()
        if peak >= 1.5 and rising >= 2 * p.shortest:
            return ""
        kind = "depress" if release[-1] < 0.9 * peak else "facilitate too little, or too fast,"
        return (
            f"These synapses {kind} at this rate: at {p.reference_rate:g} Hz their release "
            f"peaks at {peak:.3g} times the first within {rising:.2g} s, and ends at "
            f"{release[-1]:.2g}. For facilitation to tell the time, lower U, f or tau_depression, "
            "or lengthen tau_facilitation. For depression to tell it, start from the preset "
            "depression, in which the recurrent synapses depress too."
        )


class _Depression(Clock):
    """The active cluster's synapses depress, and the inhibition that it recruits falls with them.

    The next cluster is then released, the sooner the stronger its weight is.
    """

    def closed_form(self, p: Parameters) -> rr.Parameters:
        low = min(_depression(p)[0], 0.99)
        kinetics = {"tau_x": p.tau_f / low, "depletion": (1 - low) / p.tau_f, "latency": p.latency}
        margin = p.release_margin
        return _varied(rr.DEPRESSION, p, w_self=p.theta + margin, margin=margin, **kinetics)

    def rate_model(self, p: Parameters) -> rr.Parameters:
        return _varied(
            replace(rr.DEPRESSION, tau=rr.TABLE_1.tau, dt=rr.TABLE_1.tau / 30),
            p,
            depletion=max(p.resource_use * p.reference_rate, 1e-9),
            tau_x=p.tau_resource,
            # Just enough to keep a population fully on once its synapses are depressed.
            w_self=1.05 * (1 + rr.DEPRESSION.theta) / _depression(p)[0],
            w_initial=p.w_initial / p.theta,
            latency=4.3 * rr.TABLE_1.tau * p.time_scale,  # fitted to its replays
            **_between_populations(p),
        )

    def scan(self, p: Parameters) -> tuple[float, float]:
        recurrent = p.w_self * p.reference_rate * p.tau_recurrent  # in the units of a weight
        return 0.8 * recurrent, 0.25 * recurrent

    def unknowns(self, p: Parameters, weights: Floats) -> Unknowns:
        return {
            "theta": (float(weights[0]), 0.01),
            "release_margin": (float(np.ptp(weights)) / 2, 0.01),
            "tau_f": (_depression(p)[1], 0.05),
        }

    def why_no_range(self, p: Parameters) -> str:
        low, tau = _depression(p)
        return (
            f"At {p.reference_rate:g} Hz the recurrent synapses depress to {low:.0%}, with a time "
            f"constant of {tau:.2g} s. To tell the time, a cluster must stay on when they have "
            "depressed, and inhibition must fall as they do. Stay closer to the preset depression."
        )


class _Adaptation(Clock):
    """A current builds up in the active cluster, until its recurrent input no longer holds it."""

    def closed_form(self, p: Parameters) -> rr.Parameters:
        return _varied(
            rr.ADAPTATION, p, theta=p.theta, L=0, b=p.b, tau_a=p.tau_f, latency=p.latency
        )

    def rate_model(self, p: Parameters) -> rr.Parameters:
        return _varied(
            rr.ADAPTATION,
            p,
            tau_a=p.tau_adaptation,
            b=max(p.adaptation / p.v_threshold, 1e-9),
            w_max=1.25,  # the paper's 1.5 starts the next population at once after a short event
            gamma_d_self=p.rate_gamma_d,
            gamma_p_self=p.rate_gamma_p,
            w_self_max=p.rate_w_max,
            w_self_min=p.rate_w_min,
        )

    def scan(self, p: Parameters) -> tuple[float, float]:
        return 0.8 * p.w_self, 6 * p.w_self

    def unknowns(self, p: Parameters, weights: Floats) -> Unknowns:
        return {
            "theta": (float(weights[0]), 0.01),
            "b": (float(2 * np.ptp(weights)), 0.01),
            "tau_f": (p.tau_adaptation, 0.05),
        }

    def test_chain(
        self, p: Parameters, weight: float, long: float | None
    ) -> tuple[Floats, list[int]]:
        """A strong successor ignites sooner, so the measured events get a usual one."""
        within = [weight, 2 * p.w_self, weight, 2 * p.w_self, 2 * p.w_self]
        return np.diag(within) + np.eye(5, k=-1) * p.w_max, [0, 2]

    def rate_constants(self, fitted: rr.Parameters) -> tuple[float, ...]:
        return fitted.gamma_d_self, fitted.gamma_p_self, fitted.w_self_max, fitted.w_self_min


_ALWAYS_FITTED = ("theta", "tau_f", "rate_gamma_d", "rate_gamma_p", "rate_w_max")
FACILITATION = _Facilitation(
    name="facilitation",
    times=("tau_facilitation",),
    facilitates=True,
    described_by=(*_ALWAYS_FITTED, "p_max"),
    mean_field=True,
)
ADAPTATION = _Adaptation(
    name="adaptation",
    times=("tau_adaptation",),
    recurrent=True,
    described_by=(*_ALWAYS_FITTED, "b", "rate_w_min"),
)
DEPRESSION = _Depression(
    name="depression",
    times=("tau_resource", "tau_depression"),
    steps=("resource_use", "U"),
    described_by=(*_ALWAYS_FITTED, "release_margin"),
)


def shipped_clock(p: Parameters) -> Clock:
    """Return the clock that these parameters choose, whatever a preset's equations make of it."""
    return ADAPTATION if p.timed_by_adaptation else DEPRESSION if p.release_margin else FACILITATION


def with_fitting_clock(p: Parameters) -> Parameters:
    """Return the parameters with the clock that their synapses can have, for `calibrate` to fit.

    That is depression if nothing facilitates, and the recurrent synapses depress slowly enough.
    """
    if p.timed_by_adaptation or _has_own_release(p):
        return p
    low, tau = _depression(p)
    depresses = _release(p).max() < 1.2 and low < 0.9 and tau > p.shortest / 4
    return replace(p, release_margin=(p.release_margin or p.theta / 2) if depresses else 0.0)


def clock_of(p: Parameters) -> Clock:
    """Return the clock of these parameters.

    A preset has its own clock if its equations leave the shipped one out, or if it was calibrated
    with that one switched off. It stores its durations where the shipped one did. Which of its
    parameters set the speed is not known, so a tempo scales none.
    """
    shipped = shipped_clock(p)
    replaced = p.equations and shipped.times[0] not in model_of(p).acting(learning=False)
    if replaced or (shipped.facilitates and not p.f and p.calibrated):
        return replace(shipped, name=OWN, times=(), steps=(), mean_field=False)
    return shipped


def facilitation_ramp(p: Parameters) -> tuple[float, float]:
    """Return the height and the time constant (s) of u / U, at the reference rate."""
    tau_f = 1 / (1 / p.tau_facilitation + p.f * p.reference_rate)
    return max(1.0, (1 / p.tau_facilitation + p.f * p.reference_rate / p.U) * tau_f), tau_f


def _depression(p: Parameters) -> tuple[float, float]:
    """Return the level and the time constant (s) of the recurrent resource in an active cluster."""
    tau = 1 / (1 / p.tau_resource + p.resource_use * p.reference_rate)
    return tau / p.tau_resource, tau


def _has_own_release(p: Parameters) -> bool:
    return model_of(p).changed("terminals", "terminal_spike", "synapses", "transmission")


def _release(p: Parameters) -> Floats:
    """Return what each spike of the longest event releases onto other clusters, over the first."""
    u, x, interval, release = p.U, 1.0, 1 / p.reference_rate, []
    for _ in range(1 + round(p.longest / interval)):
        release.append(u * x / p.U)
        x = 1 - (1 - x * (1 - u)) * np.exp(-interval / p.tau_depression)
        u = p.U + (u + p.f * (1 - u) - p.U) * np.exp(-interval / p.tau_facilitation)
    return np.array(release)


def _between_populations(p: Parameters) -> dict[str, float]:
    """Return the constants of the rate model's rule for the weights between populations."""
    matched = {name: time * p.time_scale for name, time in _MATCHED_HANDOVER.items() if p.handover}
    rule = {"gamma_d": p.rate_gamma_d, "gamma_p": p.rate_gamma_p, "w_max": p.rate_w_max}
    return matched | rule | {"tau_consolidation": p.tau_consolidation, "pause": p.pause}


def _varied(model: rr.Parameters, p: Parameters, **values: Any) -> rr.Parameters:
    """Return one of the rate models with its times multiplied by ``time_scale``, and `values`."""
    times = ("tau", "tau_f", "tau_a", "tau_s", "delay", "delay_self", "t_cue", "t_final", "dt")
    scaled = {name: getattr(model, name) * p.time_scale for name in times}
    try:
        return replace(model, **scaled | values)
    except ValueError as error:
        raise InputError(f"These parameters have no rate model to compare with: {error}") from None
