"""The constants of the rate model."""

from dataclasses import dataclass, fields

from rate_reference import _checks

_MAY_BE_ZERO = frozenset(
    {"Z", "L", "w_self", "w_initial", "latency", "cue_amplitude", "gain", "sigma", "b", "tau_s"}
    | {"gamma_d_self", "gamma_p_self", "w_self_min", "tau_consolidation", "pause", "handover"}
    | {"depletion"}
)


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The constants of the rate model. The defaults are the paper's Table 1.

    Use `dataclasses.replace` to change some, then `matched` or `fit` to make the learning
    constants agree with the rest again. Values without a unit are dimensionless.

    ``TABLE_1`` holds the defaults, ``ADAPTATION`` and ``DEPRESSION`` the models that those
    processes time, and ``SQUARE_ROOT`` the one with a square-root rate function.

    Attributes
    ----------
    tau : float
        Time constant of the firing rates (s).
    theta, theta_v : float
        Thresholds of the excitatory populations and of the inhibitory one.
    Z, L : float
        Weights from each excitatory population to the inhibitory one, and back.
    w_self : float
        Self-excitation in a new network. The paper gives it for its Fig. 4 only.
    tau_f : float
        Time constant of facilitation (s).
    p_max : float
        Ceiling of facilitation; 1 turns facilitation off.
    tau_w : float
        Time constant of the learning rule (s).
    gamma_d, gamma_p : float
        Strengths of depression and potentiation.
    w_max : float
        Soft upper bound of the weights between populations.
    delay : float
        The paper's D, by which the rule sees the presynaptic rate late (s).
    M : float
        Postsynaptic rate at which depression vanishes.
    w_initial : float
        Weight between populations in a new network.
    latency : float
        The paper's d, the time that a population takes to start (s). Only the closed forms use it.
    t_cue, cue_amplitude : float
        Length (s) and size of the input that starts a replay.
    t_final : float
        How long training drives the population that ends the last event (s). The paper gives no
        value.
    dt : float
        Integration step just after an input switches (s), at most ``tau / 10``. Steps grow as the
        rates settle. The paper gives no value.
    gain : float
        The excitatory rate function is ``sqrt(gain * x)`` for x > 0; 0 makes it a step.
    sigma : float
        Strength of white noise in the excitatory rates (1 / sqrt(s)).
    curvature : float
        Shape of the facilitation ramp, from -1 to 1: saturating (-1), linear (0), exponential (1).
        Only a saturating ramp stops at `p_max`. All start with the same slope. With k for the
        curvature, ``tau_f dp/dt = (p_max - 1) u + (p - 1) ((1 + k) u - 1)``, so an active
        population has ``p(t) = 1 + (p_max - 1) (exp(k t / tau_f) - 1) / k``, and
        ``W(T) = theta / p(T - latency)``.
    b, tau_a : float
        Strength and time constant (s) of adaptation. If `b` is above 0, adaptation keeps the time
        and self-excitation holds the durations.
    tau_s : float
        Time constant of the synapses between populations (s); 0 makes them instant.
    gamma_d_self, gamma_p_self : float
        Strengths of depression and potentiation of self-excitation; 0 and 0 keep it fixed.
    w_self_min, w_self_max : float
        Soft bounds of self-excitation.
    delay_self : float
        The paper's D', the delay of the rule for self-excitation (s).
    tau_consolidation : float
        The paper's tau_I, with which weights follow their proto-weights (s); 0 is immediate.
        The weights stay fixed during a trial or replay, as the paper's delay D_p ensures. In the
        pause after it, their distance shrinks by ``exp(-pause / tau_consolidation)``.
    pause : float
        Time after each trial or rehearsal, in which the weights consolidate (s).
    handover : float
        How long each stimulus stays on in training after the next has started (s). It is not in
        the paper. It lengthens potentiation to ``delay + handover``, in the closed forms too.
    depletion, tau_x : float
        The rate (1/s) at which an active population uses up its synapses' resources, and their
        time constant of recovery (s). If `depletion` is above 0, depression keeps the time, as in
        ``DEPRESSION``. This is not in the paper.
    margin : float
        With depression, the input above threshold at which a population fires at the rate 1.

    Examples
    --------
    >>> slower = rr.matched(rr.Parameters(tau_f=2.0))
    """

    tau: float = 0.010
    theta: float = 0.5
    theta_v: float = 0.5
    Z: float = 0.3
    L: float = 0.6
    w_self: float = 1.0

    tau_f: float = 1.0
    p_max: float = 2.0

    tau_w: float = 150.0
    gamma_d: float = 150.0
    gamma_p: float = 3614.5
    w_max: float = 0.4852
    delay: float = 0.030
    M: float = 1.0
    w_initial: float = 0.025

    latency: float = 0.0
    t_cue: float = 0.050
    cue_amplitude: float = 1.0
    t_final: float = 0.5
    dt: float = 1e-4

    gain: float = 0.0
    sigma: float = 0.0
    curvature: float = -1.0

    b: float = 0.0
    tau_a: float = 0.4
    tau_s: float = 0.0
    gamma_d_self: float = 0.0
    gamma_p_self: float = 0.0
    w_self_min: float = 1.3488
    w_self_max: float = 4.1312
    delay_self: float = 0.020

    tau_consolidation: float = 0.0
    pause: float = 60.0
    handover: float = 0.0

    depletion: float = 0.0
    tau_x: float = 0.671
    margin: float = 1.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = _checks.number(field.name, getattr(self, field.name))
            if field.name == "curvature":
                if abs(value) > 1:
                    raise ValueError(f"curvature must be from -1 to 1, not {value:g}.")
            elif value < 0 or (value == 0 and field.name not in _MAY_BE_ZERO):
                allowed = "0 or more" if field.name in _MAY_BE_ZERO else "positive"
                raise ValueError(f"{field.name} must be {allowed}, not {value:g}.")
            object.__setattr__(self, field.name, value)
        if self.p_max < 1:
            raise ValueError(f"p_max must be at least 1 (no facilitation), not {self.p_max:g}.")
        if self.depletion and (self.b or self.gain or self.tau_s or self.p_max > 1):
            raise ValueError("With depletion, set b, gain and tau_s to 0, and p_max to 1.")
        if self.tau >= self.tau_f:
            raise ValueError(
                f"tau ({self.tau:g} s) must be shorter than tau_f ({self.tau_f:g} s), as "
                "facilitation is the slow process. Both are in seconds."
            )
        for name, used in (("tau_a", self.b), ("tau_s", self.tau_s)):
            if used and self.tau >= getattr(self, name):
                raise ValueError(
                    f"tau ({self.tau:g} s) must be shorter than {name} "
                    f"({getattr(self, name):g} s). Both are in seconds."
                )
        if self.dt > self.tau / 10 * (1 + 1e-9):
            raise ValueError(
                f"dt ({self.dt:g} s) is too coarse for tau ({self.tau:g} s): "
                f"use dt = {self.tau / 10:g} or less."
            )


TABLE_1 = Parameters()
"""The paper's Table 1 as printed. Its gamma_p and w_max differ slightly from `matched`."""

ADAPTATION = Parameters(
    p_max=1,
    b=1,
    tau_s=0.050,
    Z=0.6,
    L=0.8,
    gamma_d=100,
    gamma_p=3750,
    w_max=1.5,
    gamma_d_self=7500,
    gamma_p_self=267.86,
)
"""The paper's model in which adaptation keeps the time, as printed.

Facilitation is off. Self-excitation holds the durations, the weights between populations hold the
order, and the final population adapts and goes off like the others::

    tau   du_j/dt  = -u_j + phi(I_j + w_jj u_j + sum_{k != j} w_jk s_k - a_j - L v - theta)
    tau_a da_j/dt  = -a_j + b u_j
    tau_s ds_j/dt  = -s_j + u_j
    tau_w dw_jj/dt = u_j(t - delay_self) [gamma_p_self (w_self_max - w_jj) u_j
                                          - gamma_d_self (w_jj - w_self_min) (1 - u_j)]

No constants match W(T) exactly. The printed ones suit the equations with finite `tau` better than
the closed forms. Events of 0.3 s or less need a lower `w_max`, such as 1.35: their order weight
would overcome inhibition and start the successor early.
"""

DEPRESSION = Parameters(depletion=2.125, p_max=1, theta=0.25, w_self=3.2, tau=0.03, dt=1e-3)
"""Our extension, in which depression keeps the time. The paper proposes it and does not build it.

Pass it through `fit` before use. All excitatory synapses of a population share the resources x::

    tau du_j/dt = -u_j + max(0, I_j + sum_k w_jk x_k u_k - theta - v) / margin
        dx_j/dt = (1 - x_j) / tau_x - depletion x_j u_j

Inhibition is instant and strong: v is the least value, of 0 or more, at which the rates add up to
at most 1. An active population therefore has the rate 1 and ``v = w_self x - theta - margin``. As
x falls, so does v, until the next population is released at ``x = margin / (w_self - w)``. The
weight w onto the next population thus holds the duration, and the paper's rule learns it.

`depletion` is that of synapses with a release probability of 0.25 at 8.5 Hz.
"""

_UPPER_RATE = (3 + 3**0.5) / 2  # the stable root of u**2 = 3 (u - theta), which is scaled to 1
SQUARE_ROOT = Parameters(
    gain=3 / _UPPER_RATE**2, w_self=_UPPER_RATE, M=1.5, latency=0.030, Z=0.4, L=0.8
)
"""The paper's square-root rate function. Pass it through `matched` or `fit` before use.

It has the paper's gamma = 3, M = 1.5 and latency, with `gain` and `w_self` rescaled so that the
active rate is 1. The paper gives no self-excitation for this model, and we start from the 1 of its
Fig. 4. Table 1's inhibition then leaves two populations on together, so Z and L are raised. The
inhibitory population keeps the step, whereas the paper's Eq. 1 has one function for all.
"""
