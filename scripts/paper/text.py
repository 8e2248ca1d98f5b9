"""The claims of the paper's table and text that belong to no figure."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import levene

import rate_reference as rr
from paper import common, spiking
from paper.common import NOISY_DT, ORDER, SIGMA, Claim, Effort, Finding, Tables, listed, span

EQUAL = (0.3,) * 4  # s
CROWDED = (0.1, 0.1, 0.12, 0.15, 3.0, 0.1)  # s
TAUS = (1e-2, 1e-3, 1e-4)  # s


def rates(effort: Effort) -> Tables:
    """Replay single events with each set of constants, and a chain under noise."""
    matched, T = rr.matched(rr.TABLE_1), np.array([0.1, 0.15, 0.25, 0.4, 0.6, 1, 1.55, 2, 2.45, 3])
    single = {"trained_s": T, "fitted_s": common.singly(T, common.fitted())}
    for tau in TAUS:
        single[f"matched_tau_{tau:g}_s"] = common.singly(T, replace(matched, tau=tau, dt=tau / 100))
    single["table_analytic_s"] = rr.duration_for_weight(rr.limit_weight(T, rr.TABLE_1), rr.TABLE_1)

    weights = rr.train(ORDER, EQUAL, common.fitted(), trials=40).weights
    noisy = replace(common.fitted(), sigma=SIGMA, dt=NOISY_DT)
    chain = [
        rr.replay(weights, 0, noisy, duration=1.4, sample=1.4, seed=seed).durations(ORDER)
        for seed in range(max(effort.curve // 40, 25))
    ]
    return {
        "constants": pd.DataFrame([{"gamma_p": matched.gamma_p, "w_max": matched.w_max}]),
        "single": pd.DataFrame(single),
        "crowded": pd.DataFrame(
            {"trained_s": CROWDED, "replayed_s": common.replayed(CROWDED, common.fitted())}
        ),
        "chain": _events(np.array(chain)),
    }


def spikes(effort: Effort) -> Tables:
    """Replay four equal events."""
    result = spiking.replay(spiking.trained(EQUAL, effort.trials), max(effort.replays**2, 3))
    return {"spiking_chain": _events(result.durations)}


def _events(durations: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(durations.round(5), columns=[f"event_{n + 1}_s" for n in range(len(EQUAL))])


def claims(t: Tables) -> list[Claim]:
    """Judge the constants, the closed forms and the errors along a chain."""
    constants, single, crowded = t["constants"].iloc[0], t["single"], t["crowded"]
    errors = [single[f"matched_tau_{tau:g}_s"] / single.trained_s - 1 for tau in TAUS]
    worst = np.array([error.abs().max(skipna=False) for error in errors])
    fitted = single.fitted_s / single.trained_s - 1
    chains = [t["chain"], t["spiking_chain"]]
    return [
        Claim(
            "table_1",
            "Table 1's gamma_p = 3614.5 and w_max = 0.4852 solve the matching conditions.",
            "To the printed digits.",
            Finding(
                f"the solution is {constants.gamma_p:.2f} and {constants.w_max:.6f}; with the "
                f"table's values, 3 s is {single.table_analytic_s.iloc[-1]:.3f} s in closed form",
                round(constants.gamma_p, 1) == rr.TABLE_1.gamma_p
                and round(constants.w_max, 4) == rr.TABLE_1.w_max,
            ),
        ),
        Claim(
            "matching_exact",
            "The matching conditions make replay exact for every duration.",
            "The equations with tau = 10 ms replay 0.1-3 s within 0.5%.",
            Finding(f"errors {span(errors[0])}", worst[0] < 0.005),
        ),
        Claim(
            "matching_limit",
            "They do so when the rates are much faster than the events.",
            "The worst error falls below 0.5% as tau goes 10, 1, 0.1 ms, with dt = tau / 100.",
            Finding(f"{listed(100 * worst, 2)}%", common.rising(-worst) and worst[-1] < 0.005),
        ),
        Claim(
            "least_squares",
            "Least squares finds constants that replay an event of any duration.",
            "Single events of 0.1-3 s within 0.5%.",
            Finding(f"errors {span(fitted, 2)}", fitted.abs().le(0.005).all()),
        ),
        Claim(
            "least_squares_sequence",
            "Each event of a sequence is learned independently of the others.",
            f"{listed(CROWDED, 2)} s in a row are also within 0.5%.",
            common.accuracy(crowded.replayed_s, crowded.trained_s, 0.005),
        ),
        Claim(
            "errors_add_up",
            "Errors in the events' onsets build up along a sequence.",
            "With noise, the SD of the time from the first onset to each later one rises.",
            *map(_accumulation, chains),
        ),
        Claim(
            "position",
            "The error of an event's duration does not depend on its position.",
            "Levene's test on four events of 0.3 s gives p > 0.01.",
            *map(_evenness, chains),
        ),
    ]


def _accumulation(chain: pd.DataFrame) -> Finding:
    complete = chain.dropna()
    sd = complete.cumsum(axis=1).std() * 1000
    text = f"{listed(sd, 0)} ms; {len(complete)} of {len(chain)} replays complete"
    return Finding(text, common.rising(sd))


def _evenness(chain: pd.DataFrame) -> Finding:
    complete = chain.dropna()
    p = levene(*complete.to_numpy().T).pvalue if len(complete) > 2 else np.nan
    return Finding(f"SD {listed(complete.std() * 1000, 0)} ms; p = {listed(p, 2)}", p > 0.01)
