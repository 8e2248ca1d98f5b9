"""What the paper's mathematics and a mean-field theory say about a spiking network."""

from spiking_seq.model.rules import MOST_DEFAULT_TRIALS
from spiking_seq.theory.bridge import (
    analytic_durations,
    at_tempo,
    closed_form,
    consolidated,
    mean_field_ramp,
    per_event,
    rate_matrix,
    rate_model,
    spiking_matrix,
    timing_weights,
    to_rate_weight,
    to_spiking_weight,
)
from spiking_seq.theory.convergence import retention, trials_to_converge
from spiking_seq.theory.prediction import (
    Prediction,
    predict,
    predicted_durations,
    predicted_ramp,
    predicted_weights,
)
from spiking_seq.theory.timing_curve import Ramp

__all__ = [
    "MOST_DEFAULT_TRIALS",
    "Prediction",
    "Ramp",
    "analytic_durations",
    "at_tempo",
    "closed_form",
    "consolidated",
    "mean_field_ramp",
    "per_event",
    "predict",
    "predicted_durations",
    "predicted_ramp",
    "predicted_weights",
    "rate_matrix",
    "rate_model",
    "retention",
    "spiking_matrix",
    "timing_weights",
    "to_rate_weight",
    "to_spiking_weight",
    "trials_to_converge",
]
