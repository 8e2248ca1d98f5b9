"""All parts, in the order in which their text is joined and a preset lists their parameters."""

from dataclasses import dataclass

from spiking_seq.model.parts import (
    adaptation,
    facilitation,
    inhibition,
    neurons,
    outside_input,
    populations,
    recurrence,
    rule,
)
from spiking_seq.model.parts.optional import (
    clearing,
    odds,
    one_shot,
    real_synapses,
    selectors,
    self_rule,
    sleep,
    spike_rule,
    spread,
)

PARTS = (
    populations.PART,
    neurons.PART,
    spread.PART,
    adaptation.PART,
    recurrence.PART,
    inhibition.PART,
    facilitation.PART,
    real_synapses.PART,
    outside_input.PART,
    outside_input.ELECTRODES,
    rule.PART,
    self_rule.PART,
    spike_rule.PART,
    one_shot.PART,
    selectors.PART,
    odds.PART,
    clearing.PART,
    sleep.PART,
)


@dataclass(frozen=True, kw_only=True)
class PartParameters(
    sleep.Sleep,
    clearing.Clearing,
    odds.Odds,
    selectors.Selectors,
    one_shot.OneShot,
    spike_rule.SpikeRule,
    self_rule.SelfRule,
    rule.PairRule,
    outside_input.OutsideInput,
    real_synapses.RealSynapses,
    facilitation.Facilitation,
    inhibition.Inhibition,
    recurrence.Recurrence,
    adaptation.Adaptation,
    spread.Spread,
    neurons.Neurons,
    populations.Sizes,
):
    """The parameters of all parts. A dataclass takes its fields from its last base first."""
