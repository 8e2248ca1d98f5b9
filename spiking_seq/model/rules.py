"""The rules by which a network can learn. All else asks `rule_of` what a network's one does."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spiking_seq.model import Floats
from spiking_seq.model.clocks import OWN, clock_of
from spiking_seq.model.parameters import Parameters, model_of

MOST_DEFAULT_TRIALS = 40


class Phase(NamedTuple):
    """Part of a trial in which a weight moves towards `target` at `rate` (1/s)."""

    rate: float
    target: float


@dataclass(frozen=True, kw_only=True)
class Rule:
    """What changes the weights that store the durations. Its methods describe the paper's rule.

    Attributes
    ----------
    name
        What ``--rule``, tables and messages call it.
    switch
        The field of `Parameters` that brings its part into the model, if it needs one.
    constants
        The parameters that `calibrate` fits. An optional rule has not been fitted while the first
        is 0.
    at_synapses
        Whether it changes each individual synapse, and not the one weight of a pair of clusters.
    averages
        Whether one trial teaches a duration, and further ones only average. Its counterpart in the
        rate model is then the weight for the mean duration, and otherwise the paper's rule.
    """

    name: str
    switch: str = ""
    constants: tuple[str, ...]
    at_synapses: bool = False
    averages: bool = False

    @property
    def has_known_pace(self) -> bool:
        """Whether the trials that it needs follow from its `phases`."""
        return not (self.averages or self.at_synapses)

    def most_trials(self, jitter: float) -> int:
        """Return the most trials that a training takes unasked."""
        return MOST_DEFAULT_TRIALS

    def is_fitted(self, p: Parameters) -> bool:
        """Return whether these parameters have constants for it."""
        return not self.switch or bool(getattr(p, self.constants[0]))

    def switched_on(self, p: Parameters) -> Parameters:
        """Return the parameters of a network that learns by it."""
        switches = {one.switch: one.switch == self.switch for one in RULES.values() if one.switch}
        return replace(p, **switches)  # type: ignore[arg-type]

    def obstacle(self, p: Parameters) -> str:
        """Return why it cannot work with this clock or these synapses, or nothing if it can."""
        if self.at_synapses and (clock_of(p).recurrent or p.tau_consolidation):
            return (
                "A rule at the synapses has one stage, and stores each duration in the weights "
                "onto the next cluster. Use a preset such as sparse."
            )
        return ""

    def obstacle_in_replay(self, p: Parameters) -> str:
        """Return why it cannot act during a replay, or nothing if it can."""
        if p.between_connectivity and not (p.tau_consolidation or self.at_synapses):
            return (
                "Individual synapses follow the rule of their pair only between trials, so a "
                "replay could not change its own weights. Use --rule spikes, or pooled coupling."
            )
        return ""

    def phases(self, p: Parameters) -> tuple[Phase, Phase]:
        """Return what it does to a weight during its event, and in the window at its end."""
        together = p.gamma_p + (p.M - 1) * p.gamma_d
        target = p.w_max * p.gamma_p / together if together else 0.0
        return Phase(p.M * p.gamma_d / p.tau_w, 0.0), Phase(together / p.tau_w, target)

    def window(self, p: Parameters) -> float:
        """Return the seconds that the paper takes the second phase to last."""
        return p.rule_delay

    def without_window(self, p: Parameters) -> Parameters:
        """Return the parameters with the second phase switched off."""
        return replace(p, gamma_p=0, spike_ltp=0)

    def first_guess(self, p: Parameters, weights: Floats) -> Parameters:
        """Return constants that are near enough to these weights (mV) to measure its phases."""
        shortest, endless = clock_of(p).weights(p, [0, np.inf])
        kept = 1 - np.clip(endless / shortest, 1e-4, 0.999)  # by the potentiation of one trial
        gamma_p = -p.tau_w * np.log(kept) / max(p.rule_delay, p.tau_rate)
        w_max = max(p.theta, 1.2 * weights.max())
        return replace(p, gamma_d=p.tau_w / (p.M * p.tau_f), gamma_p=gamma_p, w_max=w_max)

    def lower_bounds(self, strongest: float) -> dict[str, float]:
        """Return those of its constants, if it is to reach the weight `strongest` (mV)."""
        return {"gamma_d": 1e-3, "gamma_p": 1e-3, "w_max": strongest}


class _WithinClusters(Rule):
    """The paper's rule for the recurrent weights, which grow during their event."""

    def phases(self, p: Parameters) -> tuple[Phase, Phase]:
        growing = Phase(p.gamma_p_self / p.tau_w, p.w_self_max)
        return growing, Phase(p.gamma_d_self / p.tau_w, p.w_self_min)

    def window(self, p: Parameters) -> float:
        return p.self_delay

    def without_window(self, p: Parameters) -> Parameters:
        return replace(p, gamma_d_self=0)

    def first_guess(self, p: Parameters, weights: Floats) -> Parameters:
        low, high = 0.9 * p.theta, min(p.theta + 2 * p.b, 999)
        return replace(p, gamma_p_self=p.tau_w / p.tau_f, w_self_min=low, w_self_max=high)

    def lower_bounds(self, strongest: float) -> dict[str, float]:
        return {"gamma_p_self": 1e-3, "w_self_max": strongest, "w_self_min": 1e-3}


class _OnSpikes(Rule):
    """The paper's rule at each synapse, from the spikes of its two neurons."""

    def obstacle(self, p: Parameters) -> str:
        if not p.between_connectivity:
            return (
                "--rule spikes needs individual synapses between clusters. Use the preset sparse, "
                "or set between_connectivity above 0."
            )
        return super().obstacle(p)

    def phases(self, p: Parameters) -> tuple[Phase, Phase]:
        down, up = (p.reference_rate * step for step in (p.spike_ltd, p.spike_ltp))
        return Phase(down, 0.0), Phase(up, p.spike_w_max)

    def first_guess(self, p: Parameters, weights: Floats) -> Parameters:
        down, top = 1 / (p.reference_rate * p.tau_f), min(4 * weights.max(), 999)
        return replace(p, spike_ltd=min(down, 0.5), spike_ltp=0.01, spike_w_max=top)

    def lower_bounds(self, strongest: float) -> dict[str, float]:
        return {"spike_ltd": 1e-6, "spike_ltp": 1e-6, "spike_w_max": strongest}


class _OneShot(Rule):
    """Sets each weight from the facilitation that its event has reached."""

    def most_trials(self, jitter: float) -> int:
        return 20 if jitter else 1

    def obstacle(self, p: Parameters) -> str:
        why = "The one-shot rule, by which a repertoire is learned too,"
        if p.between_connectivity:
            return (
                f"{why} reads the pooled input from one cluster to another, which individual "
                "synapses do not have. Use a preset such as default."
            )
        if not clock_of(p).facilitates or (p.calibrated and not (p.f or p.equations)):
            return f"{why} reads the time from facilitation: use a preset that has it."
        if model_of(p).changed("rule"):
            return f"{why} would replace this preset's own rule: remove that block."
        return ""

    def obstacle_in_replay(self, p: Parameters) -> str:
        return (
            "This network learns by the one-shot rule, which reads the durations that are "
            "presented to it. To let it correct its timing, use 'spiking-seq practice'."
        )


PAPER = Rule(name="paper", constants=("gamma_d", "gamma_p", "w_max"))
_RECURRENT = _WithinClusters(name="paper", constants=("gamma_p_self", "w_self_min", "w_self_max"))
ONE_SHOT = _OneShot(
    name="one-shot",
    switch="one_shot",
    constants=("one_shot_scale", "one_shot_floor", "one_shot_power"),
    averages=True,
)
SPIKES = _OnSpikes(
    name="spikes",
    switch="on_spikes",
    constants=("spike_ltp", "spike_ltd", "spike_w_max"),
    at_synapses=True,
)
#: Those that ``--rule`` chooses from.
RULES = {rule.name: rule for rule in (PAPER, ONE_SHOT, SPIKES)}


def chosen_rule(p: Parameters) -> Rule:
    """Return the shipped rule that these parameters have switched on, whatever replaces it."""
    optional = (rule for rule in RULES.values() if rule.switch and getattr(p, rule.switch))
    return next(optional, _RECURRENT if clock_of(p).recurrent else PAPER)


def rule_of(p: Parameters) -> Rule:
    """Return the rule by which a network learns.

    A preset's own rule for the pairs of clusters is calibrated through the constants of the rule
    that it replaces. The constants of its own rule at the synapses are not known.
    """
    shipped = chosen_rule(p)
    if not p.equations:
        return shipped
    model = model_of(p)
    own = {(g.name, x.name) for g in model.groups.values() for x in g.lines if x.place.own}
    if ("synapses", "w") in own:
        return replace(shipped, name=OWN, constants=(), at_synapses=True)
    if model.changed("rule") or ("clusters", "w_recurrent") in own:
        return replace(shipped, name=OWN)
    return shipped


def fitted_names(p: Parameters) -> set[str]:
    """Return the parameters whose values `calibrate` finds."""
    rules = [chosen_rule(PAPER.switched_on(p)), *(x for x in RULES.values() if x.switch)]
    fitted = {name for rule in rules if rule.is_fitted(p) for name in rule.constants}
    return fitted | set(clock_of(p).described_by)
