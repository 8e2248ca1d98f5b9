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
            gamma_d=p.rate_gamma_d,
            gamma_p=p.rate_gamma_p,
            w_max=p.rate_w_max,
            tau_consolidation=p.tau_consolidation,
            pause=p.pause,
            **{name: time * p.time_scale for name, time in _MATCHED_HANDOVER.items() if p.handover},
        )

    def scan(self, p: Parameters) -> tuple[float, float]:
        return 2 * p.theta, 0.5 * p.theta / facilitation_ramp(p)[0]

    def unknowns(self, p: Parameters, weights: Floats) -> Unknowns:
        p_max, tau_f = facilitation_ramp(p)
        return {
            "theta": (float(weights[0]), 0.01),
            "p_max": (max(p_max, 1.1), 1.01),
            "tau_f": (max(tau_f, 0.1), 0.05),
        }

    def why_no_range(self, p: Parameters) -> str:
        if model_of(p).changed("terminals", "terminal_spike", "synapses"):
            return ""
        u, x, interval, release = p.U, 1.0, 1 / p.reference_rate, []
        for _ in range(1 + round(p.longest / interval)):
            release.append(u * x / p.U)
            x = 1 - (1 - x * (1 - u)) * np.exp(-interval / p.tau_depression)
            u = p.U + (u + p.f * (1 - u) - p.U) * np.exp(-interval / p.tau_facilitation)
        rising, peak = int(np.argmax(np.array(release) >= 0.95 * max(release))), max(release)
        if peak >= 1.5 and rising * interval >= 2 * p.shortest:
            return ""
        kind = "depress" if release[-1] < 0.9 * peak else "facilitate too little, or too fast,"
        return (
            f"These synapses {kind} at this rate: at {p.reference_rate:g} Hz their release "
            f"peaks at {peak:.3g} times the first within {rising * interval:.2g} s, and ends "
            f"at {release[-1]:.2g}. Only a release that keeps growing can tell the time. "
            "Lower U, f or tau_depression, or lengthen tau_facilitation."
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


def shipped_clock(p: Parameters) -> Clock:
    """Return the clock that these parameters choose, whatever a preset's equations make of it."""
    return ADAPTATION if p.timed_by_adaptation else FACILITATION


def clock_of(p: Parameters) -> Clock:
    """Return the clock of these parameters.

    A preset's own clock stores its durations where the one that it has replaced did. Which of its
    parameters set the speed is not known, so a tempo scales none.
    """
    shipped = shipped_clock(p)
    if p.equations and shipped.times[0] not in model_of(p).acting(learning=False):
        return replace(shipped, name=OWN, times=(), steps=(), mean_field=False)
    return shipped


def facilitation_ramp(p: Parameters) -> tuple[float, float]:
    """Return the height and the time constant (s) of u / U, at the reference rate."""
    tau_f = 1 / (1 / p.tau_facilitation + p.f * p.reference_rate)
    return max(1.0, (1 / p.tau_facilitation + p.f * p.reference_rate / p.U) * tau_f), tau_f


def _varied(model: rr.Parameters, p: Parameters, **values: Any) -> rr.Parameters:
    """Return one of the rate models with its times multiplied by ``time_scale``, and `values`."""
    times = ("tau", "tau_f", "tau_a", "tau_s", "delay", "delay_self", "t_cue", "t_final", "dt")
    scaled = {name: getattr(model, name) * p.time_scale for name in times}
    try:
        return replace(model, **scaled | values)
    except ValueError as error:
        raise InputError(f"These parameters have no rate model to compare with: {error}") from None
