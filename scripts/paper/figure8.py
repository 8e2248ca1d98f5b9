"""Figure 8: the two-stage rule, and what plastic replays do to the timing."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import rate_reference as rr
import spiking_seq as ss
from paper import common, drawing, spiking
from paper.common import DURATIONS, ORDER, Claim, Effort, Finding, Tables, listed, span

#: The paper gives neither time (s).
CONSOLIDATION, PAUSE = 600, 60
#: A delay of the rule (s) that is well above the overlap of two populations in replay.
LONG_DELAY = 0.1
REPLAYS = 20


def replay_overlap(p: rr.Parameters) -> float:
    """Return how long (s) an old population stays on in replay after the new one is switched on.

    The new rate must rise until it recruits inhibition, and that until it ends the old one.
    """
    return float(-p.tau * (np.log(2 - p.theta_v / p.Z) + np.log(1 - (p.w_self - p.theta) / p.L)))


def rates(effort: Effort) -> Tables:
    """Train and rehearse as in the paper, and with the overlap of replay built into training."""
    params = replace(common.fitted(), tau_consolidation=CONSOLIDATION, pause=PAUSE)
    changed = replace(params, handover=replay_overlap(params), delay=LONG_DELAY)
    training = rr.train(ORDER, DURATIONS, params, trials=60)
    immediate = replace(params, tau_consolidation=0, dt=params.tau / 10)
    tables = {"training": _stages(training.history[:, 1, 0], training.proto_history[:, 1, 0])}
    for key, model, replays in (
        ("drift", params, REPLAYS),
        ("steady", rr.fit(changed, [0.2, 0.5, 1, 2]), REPLAYS),
        ("immediate", immediate, 1),
    ):
        weights = rr.train(ORDER, DURATIONS, model, trials=60).proto_history[-1]
        run = rr.rehearse(weights, ORDER, model, replays=replays)
        replay, position = np.indices(run.durations.shape).reshape(2, -1)
        tables[key] = pd.DataFrame(
            {
                "replay": replay,
                "position": position,
                "trained_s": np.take(DURATIONS, position),
                "replayed_s": run.durations.ravel(),
                "weight": run.history[replay, position + 1, position],
                "proto_weight": run.proto_history[replay, position + 1, position],
            }
        )
    return tables


def spikes(effort: Effort) -> Tables:
    """Rehearse the default preset under the two-stage rule, and the preset made for that rule."""
    slow = {"tau_consolidation": f"{CONSOLIDATION} s", "pause": f"{PAUSE} s"}
    sequence, tables = spiking.events(DURATIONS), {}
    with spiking.off_calibration():
        plain = ss.train(sequence, set=slow, trials=effort.trials, seed=1, quiet=True)
        made = spiking.trained(DURATIONS, effort.trials, "two_stage")
        for key, network in (("drift", plain), ("steady", made)):
            timing = ss.rehearse(network, effort.rehearsals, quiet=True).timing
            columns = {name: name for name in ("replay", "position", "trained_s")} | {
                "spiking_s": "replayed_s",
                "weight_mV": "weight",
                "proto_weight_mV": "proto_weight",
            }
            tables[f"spiking_{key}"] = timing[list(columns)].rename(columns=columns)
    assert plain.training.proto_history is not None
    stages = (plain.training.history, plain.training.proto_history)
    tables["spiking_training"] = _stages(*(spiking.timing_weights(plain, w)[:, 0] for w in stages))
    return tables


def _stages(weight: np.ndarray, proto: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"trial": range(len(weight)), "weight": weight, "proto_weight": proto})


def draw(t: Tables) -> Figure:
    """Draw rates above spikes."""
    figure, ax = drawing.panels("ABC;DEF", 100)
    for letters, model, prefix, unit, remedy in (
        ("ABC", "Rates", "", "", "with handover and a long delay"),
        ("DEF", "Spikes", "spiking_", " (mV)", "the two_stage preset"),
    ):
        panel, training = ax[letters[0]], t[f"{prefix}training"]
        panel.plot(training.trial, training.proto_weight, color="0.6", label="proto-weight")
        panel.plot(training.trial, training.weight, label="weight")
        title = f"{model}: learning {DURATIONS[0]} s"
        drawing.label(panel, title, "Trial", f"Weight{unit}", "lower right")
        for letter, key, title in (
            (letters[1], "drift", "plastic replays"),
            (letters[2], "steady", remedy),
        ):
            for n, T in enumerate(DURATIONS):
                rows = t[prefix + key].query(f"position == {n}")
                ax[letter].plot(rows["replay"] + 1, rows.replayed_s, ".-", markersize=3)
                ax[letter].axhline(T, color=drawing.POPULATIONS[n], linewidth=0.5, linestyle=":")
            ax[letter].set(xlim=(0, None), ylim=(0, max(1.2, ax[letter].get_ylim()[1])))
            drawing.label(ax[letter], f"{model}: {title}", "Replay", drawing.REPLAYED)
    return figure


def claims(t: Tables) -> list[Claim]:
    """Judge consolidation and drift."""

    def preserved(table: pd.DataFrame, tolerance: float, unit: str = "") -> Finding:
        last = table[table["replay"] > table["replay"].max() - 5]
        errors = last.groupby("position").replayed_s.mean() / np.array(DURATIONS) - 1
        first = table[table.position == 0].proto_weight
        return Finding(
            f"errors {span(errors)}; one replay moves the first proto-weight from "
            f"{first.iloc[0]:.3f} to {first.iloc[1]:.3f}{unit}",
            errors.abs().le(tolerance).all() and last.replayed_s.notna().all(),
        )

    def follows(table: pd.DataFrame) -> Finding:
        share = (table.weight / table.proto_weight).to_numpy()
        text = f"{share[1]:.0%} after 1 trial, {share[-1]:.0%} after {len(share) - 1}"
        return Finding(text, share[1] < 0.5 and abs(share[-1] - 1) < 0.1)

    ended = t["immediate"].replayed_s.count()
    return [
        Claim(
            "consolidation",
            "Weights follow their proto-weights slowly, to the same limit.",
            "The weight is under half of the proto-weight at first, and within 10% at the end.",
            follows(t["training"]),
            follows(t["spiking_training"]),
        ),
        Claim(
            "immediate_unstable",
            "If weights change at once during replay, the sequence can be lost.",
            "The first plastic replay fails.",
            Finding(f"{ended} of {len(DURATIONS)} events end", ended < len(DURATIONS)),
        ),
        Claim(
            "replay_preserves",
            "Under the two-stage rule, depression and potentiation cancel in replay.",
            f"The mean of replays {REPLAYS - 4}-{REPLAYS} is within 3% (spikes: 10%).",
            preserved(t["drift"], 0.03),
            preserved(t["spiking_drift"], spiking.TOLERANCE, " mV"),
        ),
        Claim(
            "replay_preserves_changed",
            "Not in the paper: they do cancel if stimuli overlap as replayed populations do.",
            f"As above, with a handover and D = {listed(LONG_DELAY, 1)} s (spikes: `two_stage`).",
            preserved(t["steady"], 0.03),
            preserved(t["spiking_steady"], spiking.TOLERANCE, " mV"),
        ),
    ]
