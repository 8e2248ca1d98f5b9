"""The claims about noise, judged on the data of Figure 5."""

import numpy as np
import pandas as pd

from paper import noise
from paper.common import Claim, Finding, Tables, listed, rising, span
from paper.noise import bias, cv, failures, standard_error


def claims(t: Tables) -> list[Claim]:
    """Judge jitter, and then neural noise."""
    spikes = {key: noise.spiking_summary(rows) for key, rows in t["spiking"].groupby("condition")}
    jitter, neural, usual = t["jitter"], t["neural"], spikes["calibrated"]
    z_mean = (jitter.weight - jitter.analytic_weight) / jitter.weight_sd * jitter.networks**0.5
    z_variance = (jitter.weight_sd**2 - jitter.analytic_sd**2) / jitter.variance_se
    rms = np.sqrt([(z_mean**2).mean(), (z_variance**2).mean()])
    spreads = t["spreads"].pivot_table("weight_sd", ["noise", "level"], "trial").to_numpy()
    change = np.abs(spreads[:, -1] / spreads[:, -2] - 1).max()
    corrected = [t["jitter_corrected"], t["neural_corrected"]]
    return [
        Claim(
            "distribution_converges",
            "Under either noise, the distribution of the weight has settled by trial 10.",
            "Its SD changes by less than 10% in the last trial.",
            Finding(f"at most {change:.1%}", change < 0.1),
        ),
        Claim(
            "spread_grows",
            "More noise widens that distribution.",
            "The SD at 0.5 s rises over the paper's three levels of each noise.",
            Finding(
                f"jitter {listed(spreads[:3, -1], 4)}; neural {listed(spreads[3:, -1], 4)}",
                rising(spreads[:3, -1]) and rising(spreads[3:, -1]),
            ),
        ),
        Claim(
            "moments",
            "The analytic mean and variance of the weight describe jittered training.",
            "The RMS difference over 0.1-2 s is below 2 standard errors; chance gives 1.",
            Finding(f"mean {rms[0]:.2f}, variance {rms[1]:.2f}", np.all(rms < 2)),
        ),
        Claim(
            "jitter_lengthens",
            "With 20% jitter, replays are slightly longer on average.",
            "The mean error over all durations is more than 3 standard errors above zero. "
            "Spikes: against training without jitter.",
            _lengthening(jitter),
            _lengthening(_relative(spikes["jitter"], usual)),
        ),
        Claim(
            "jitter_cv",
            "With jitter, the CV of replay grows with the duration.",
            "It is at least 1.2 times as high at the longest duration as at the shortest.",
            _growth(jitter),
            _growth(spikes["jitter"]),
        ),
        Claim(
            "noise_shortens",
            "Neural noise shortens replays, and long events most.",
            "The error at the longest duration is negative, and 3 standard errors below that at "
            "the shortest. Spikes: 10% more noise against the calibrated level.",
            _shortening(neural),
            _shortening(_relative(spikes["raised"], usual)),
        ),
        Claim(
            "cv_minimum",
            "With neural noise, the CV is lowest near tau_f.",
            "The minimum lies between tau_f / 2 and 2 tau_f, and inside the range tested.",
            _minimum(neural, 1),
            _minimum(usual, t["spiking_ramp"].tau_f_s[0]),
        ),
        Claim(
            "correction",
            "Constants corrected for noise remove the bias.",
            "Rates: every mean within 2% and 3 standard errors. Spikes: within 10%.",
            Finding(
                f"jitter {span(bias(corrected[0]))}; neural {span(bias(corrected[1]))}",
                all((bias(x).abs() < 0.02 + 3 * standard_error(x)).all() for x in corrected),
            ),
            Finding(
                f"as calibrated, {span(bias(usual))}{failures(usual)}",
                bias(usual).abs().lt(0.1).all(),
            ),
        ),
    ]


def _relative(table: pd.DataFrame, control: pd.DataFrame) -> pd.DataFrame:
    """Return `table` with the control's means in place of the trained durations as the target."""
    scale = table.trained_s / control.replayed_s
    ratio = (table.networks - table.failed) / (control.networks - control.failed)
    sd = np.sqrt(table.sd_s**2 + ratio * control.sd_s**2)  # gives the SE of the difference
    return table.assign(replayed_s=table.replayed_s * scale, sd_s=sd * scale)


def _lengthening(table: pd.DataFrame) -> Finding:
    mean = bias(table).mean()
    error = np.sqrt((standard_error(table) ** 2).sum()) / len(table)
    return Finding(f"{mean:+.2%} ± {error:.2%}{failures(table)}", mean > 3 * error)


def _ends(table: pd.DataFrame, values: pd.Series) -> str:
    first, last = (
        f"{listed(values.iloc[n] * 100, 1)}% at {table.trained_s.iloc[n]:g} s" for n in (0, -1)
    )
    return f"{first}, {last}"


def _growth(table: pd.DataFrame) -> Finding:
    return Finding(_ends(table, cv(table)), cv(table).iloc[-1] > 1.2 * cv(table).iloc[0])


def _shortening(table: pd.DataFrame) -> Finding:
    first, last = bias(table).iloc[[0, -1]]
    error = np.hypot(*standard_error(table).iloc[[0, -1]])
    return Finding(_ends(table, bias(table)) + failures(table), last < min(0, first - 3 * error))


def _minimum(table: pd.DataFrame, tau_f: float) -> Finding:
    best = noise.steadiest(table)
    lowest = f"lowest {listed(cv(table).min() * 100, 1)}% at {best:g} s"
    text, longest = f"{lowest}; {_ends(table, cv(table))}", table.trained_s.max()
    if longest < tau_f:
        return Finding(f"{text}, which is below its tau_f of {tau_f:.2g} s", None)
    return Finding(text, tau_f / 2 <= best <= 2 * tau_f and table.trained_s.min() < best < longest)
