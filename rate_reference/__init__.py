"""The firing-rate model of Veliz-Cuba, Shouval, Josić and Kilpatrick (2015).

Populations learn the order and the durations of events through a delayed plasticity rule, and
replay them with short-term facilitation as the clock. Times are in seconds throughout.

Examples
--------
>>> import rate_reference as rr
>>> params = rr.fit(rr.TABLE_1)
>>> order = [0, 1, 2, 3, 4]
>>> training = rr.train(order, [0.6, 0.4, 1.0, 0.5], params, trials=20)
>>> rr.replay(training.weights, 0, params, duration=3.0).durations(order).round(3).tolist()
[0.6, 0.4, 1.0, 0.5]
"""

from rate_reference._closed_forms import (
    duration_for_weight,
    limit_weight,
    matched,
    trial_map,
    weight_for_duration,
)
from rate_reference._ensemble import Ensemble, ensemble, weight_moments
from rate_reference._fit import fit
from rate_reference._parameters import ADAPTATION, DEPRESSION, SQUARE_ROOT, TABLE_1, Parameters
from rate_reference._rehearsal import Rehearsal, rehearse
from rate_reference._replay import Replay, replay
from rate_reference._training import Training, Trial, train

__all__ = [
    "ADAPTATION",
    "DEPRESSION",
    "SQUARE_ROOT",
    "TABLE_1",
    "Ensemble",
    "Parameters",
    "Rehearsal",
    "Replay",
    "Training",
    "Trial",
    "duration_for_weight",
    "ensemble",
    "fit",
    "limit_weight",
    "matched",
    "rehearse",
    "replay",
    "train",
    "trial_map",
    "weight_for_duration",
    "weight_moments",
]
