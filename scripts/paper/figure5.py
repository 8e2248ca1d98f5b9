"""Figure 5: noise in the trained durations (jitter), and in the rates."""

from dataclasses import replace

import numpy as np
import pandas as pd

import rate_reference as rr
import spiking_seq as ss
from paper import common, noise, spiking
from paper.common import NOISY_DT, SIGMA, Effort, Tables
from paper.figure5_claims import claims
from paper.figure5_panels import draw

__all__ = ["claims", "draw", "rates", "spikes"]

EXAMPLE, JITTER = 0.5, 0.2
LEVELS = {"jitter": (0.1, 0.15, 0.2), "neural": (0.03, 0.05, 0.06)}
#: The raised noise of the spiking neurons, as a multiple of the calibrated one.
LOUDER = 1.1


def rates(effort: Effort) -> Tables:
    """Simulate the paper's ensembles, with constants fitted without noise and with it."""
    quiet = common.fitted()
    noisy = replace(quiet, sigma=SIGMA, dt=NOISY_DT)
    trace = rr.replay(np.array([[1, 0], [0.36, 1]]), 0, noisy, duration=0.45, sample=0.001)
    tables = {
        "trace": pd.DataFrame({"time_s": trace.time, "rate": trace.rates[:, 0].round(4)}),
        **_distributions(quiet, effort.distribution),
    }
    fitted_on, size = np.linspace(0.2, 2, 7)[:: effort.thinning], effort.curve
    for kind, params, jitter, step in (("jitter", quiet, JITTER, 1), ("neural", noisy, 0, 2)):
        corrected = rr.fit(params, fitted_on, jitter=jitter, size=size // 2, seed=1000)
        durations = (np.arange(2, 41, step) / 20)[:: effort.thinning**2 // step or 1]
        for key, model in ((kind, params), (f"{kind}_corrected", corrected)):
            runs = (
                noise.summary(T, rr.ensemble(T, model, size=size, jitter=jitter, seed=seed))
                for seed, T in enumerate(durations)
            )
            tables[key] = pd.DataFrame(runs)
    table = tables["jitter"]
    mean, variance = rr.weight_moments(table.trained_s, quiet, jitter=JITTER, integrated=True)
    tables["jitter"] = table.assign(analytic_weight=mean, analytic_sd=np.sqrt(variance))
    return tables


def _distributions(quiet: rr.Parameters, size: int) -> Tables:
    densities, spreads = [], []
    for kind, levels in LEVELS.items():
        for level in levels:
            if kind == "jitter":
                run = rr.ensemble(EXAMPLE, quiet, size=size, jitter=level)
            else:
                run = rr.ensemble(EXAMPLE, replace(quiet, sigma=level, dt=NOISY_DT), size=size)
            for trial, weights in enumerate(run.history):
                names = {"noise": kind, "level": level, "trial": trial}
                spreads.append({**names, "weight": weights.mean(), "weight_sd": weights.std()})
                if trial == common.TRIALS or (level == levels[0] and trial in (0, 1, 2, 4)):
                    density, edges = np.histogram(weights, 30, density=True)
                    columns = {"weight": (edges[1:] + edges[:-1]) / 2, "density": density.round(3)}
                    densities.append(pd.DataFrame({**names, **columns}))
    return {"densities": pd.concat(densities), "spreads": pd.DataFrame(spreads)}


def spikes(effort: Effort) -> Tables:
    """Train copies of one trained network further, each with its own jitter or noise."""
    base = spiking.trained(spiking.SPREAD, effort.trials)
    louder = {"noise": f"{base.parameters.noise * LOUDER:g} mV"}
    few = max(effort.networks // 4, 1)
    conditions = {
        "jitter": (JITTER, None, effort.networks, 1),
        "calibrated": (0, None, few, effort.replays),
        "raised": (0, louder, few, effort.replays),
    }
    tables = []
    with spiking.off_calibration():
        for condition, (jitter, changes, networks, replays) in conditions.items():
            for seed in range(networks):
                network = ss.train(
                    spiking.events(spiking.SPREAD),
                    start_from=base,
                    set=changes,
                    jitter=jitter,
                    trials=max(effort.trials // 4, 1),
                    seed=100 + seed,
                    quiet=True,
                )
                result = network.replay(replays, seed=100 + seed, workers=1, quiet=True)
                weights = np.tile(spiking.timing_weights(network, network.all_weights), replays)
                tables.append(
                    spiking.timing(result).assign(condition=condition, network=seed, weight=weights)
                )
    ramp = pd.DataFrame({"tau_f_s": [base.parameters.tau_f]})
    return {"spiking": pd.concat(tables), "spiking_ramp": ramp}
