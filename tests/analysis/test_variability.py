"""The parts of variability and Weber's law, on made-up durations whose answer is known."""

import warnings

import numpy as np
import pandas as pd
import pytest

import spiking_seq as ss
from spiking_seq.analysis.statistics.variability import Intervals, interval_table, shown_parts
from spiking_seq.cli import main
from spiking_seq.sequence import Event

MEANS = np.array([0.08, 0.12, 0.06, 0.15, 0.1, 0.09, 0.13, 0.07])
PARTS = ["global_s", "independent_s", "jitter_s"]


def made_up(tempo=2e-3, own=2e-3, jitter=2e-3, count=1000, seed=0):
    """Return durations, and the true SDs ``[interval, part]``, given for 0.1 s."""
    sds = np.column_stack([tempo * MEANS / 0.1, own * np.sqrt(MEANS / 0.1), [jitter] * 7 + [0]])
    normal = np.random.default_rng(seed).normal
    boundaries = np.diff(normal(size=(count, 8)) * sds[:, 2], prepend=0)
    shared, noise = normal(size=(count, 1)) * sds[:, 0], normal(size=(count, 8)) * sds[:, 1]
    return MEANS + shared + noise + boundaries, sds


@pytest.mark.parametrize("present", [x for x in np.ndindex(2, 2, 2) if any(x)])
@pytest.mark.slow
def test_each_part_is_recovered_and_an_absent_one_is_not_shown(present):
    for seed in range(3):
        durations, true = made_up(*2e-3 * np.array(present), seed=seed)
        table = ss.timing_components(durations)
        assert table.jitter_s.isna().tolist() == [False] * 7 + [True]
        found = table[PARTS].fillna(0).to_numpy()
        sizes = (np.linalg.norm(x[:, np.flatnonzero(present)], axis=0) for x in (found, true))
        assert next(sizes) == pytest.approx(next(sizes), rel=0.1 if present[0] else 0.15)
        shown = [part[:-2] for part, there in zip(PARTS, present, strict=True) if there]
        assert table.shown[0].split() == shown


def test_every_single_sd_converges_to_the_true_one():
    durations, true = made_up(count=50_000)
    assert ss.timing_components(durations)[PARTS].fillna(0).values == pytest.approx(true, rel=0.05)


def test_failed_renditions_are_left_out_and_constant_ones_have_no_parts():
    durations = made_up(count=101)[0]
    durations[100, 3] = np.nan
    table = ss.timing_components(pd.DataFrame(durations, columns=list("abcdefgh")))
    assert table.drop(columns="label").equals(ss.timing_components(durations[:100]))
    assert not ss.timing_components(np.tile(MEANS, (30, 1)))[PARTS].any().any()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (np.ones((1000, 4)), "at least 5 intervals, and there are 4"),
        (np.ones((19, 8)), "at least 20 complete renditions or replays, and there are 19"),
        (np.ones(30), "a row for each rendition"),
        (-np.ones((30, 8)), "negative"),
        ("bird.csv", "Give a result, a motif"),
        (ss.read_sequence("A:1,B:1"), "--motif"),
    ],
)
def test_what_cannot_be_split_is_refused(given, message):
    with pytest.raises(ss.InputError, match=message):
        ss.timing_components(given)


def sung(durations):
    """Return a recording of each rendition, with a gap after each syllable but the last."""
    return [
        Event(label, onset, own[-1] if label == "h" else 0.03, recording=str(n))
        for n, own in enumerate(durations)
        for label, onset in zip("abcdefgh", np.cumsum([0, *own]).tolist(), strict=False)
    ]


def test_a_motifs_parts_are_those_of_its_onset_intervals_and_stand_beside_the_networks():
    durations = made_up(count=200)[0]
    plan = ss.read_sequence(sung(durations), motif="a,b,c,d,e,f,g,h")
    table = ss.timing_components(plan)
    assert len(plan.events) == 15 and "".join(table.label) == "abcdefgh"
    expected = ss.timing_components(durations)[PARTS].to_numpy()
    assert table[PARTS].to_numpy() == pytest.approx(expected, abs=1e-6, nan_ok=True)
    both = interval_table(Intervals(list("abcdefgh"), durations, made_up(0, 3e-3, 0)[0]))
    assert both.sung_global_s.tolist() == pytest.approx(expected[:, 0])
    assert both.spiking_global_s.abs().median() < 3e-4 < 2e-3 < both.spiking_independent_s.median()
    few = interval_table(Intervals(list("abcdefgh"), durations, durations[:10]))
    assert few.spiking_global_s.isna().all() and few.sung_global_s.notna().all()


def trials(sd, subjects=5, count=60):
    """Return trials of subjects that each have a bias, which is no part of the SD."""
    random, targets = np.random.default_rng(0), np.geomspace(0.1, 3, 7)
    rows = [
        (subject, target, time)
        for subject in range(subjects)
        for target in targets
        for time in random.normal(target * (0.9 + 0.2 * subject / subjects), sd(target), count)
    ]
    return pd.DataFrame(rows, columns=["subject", "target_s", "duration_s"])


@pytest.mark.parametrize(
    ("law", "sd", "true"),
    [
        ("proportional", lambda t: 0.05 * t, {"k": 0.05}),
        ("square root", lambda t: 0.03 * t**0.5, {"k": 0.03}),
        ("generalised", lambda t: np.hypot(0.05 * t, 0.015), {"k": 0.05, "floor_s": 0.015}),
        ("power", lambda t: 0.04 * t**1.3, {"k": 0.04, "slope": 1.3}),
    ],
)
def test_the_true_law_fits_best_and_its_intervals_hold_the_truth(law, sd, true):
    found = ss.weber_law(trials(sd))
    own = found.fits[found.fits.law == law].set_index("parameter")
    assert own.delta_aic.max() < 3 and found.fits.delta_aic.max() > 100
    for name, value in true.items():
        assert 0.8 * value < own.low[name] < value < own.high[name] < 1.2 * value
    assert found.sd(law, found.points.mean_s) == pytest.approx(sd(found.points.mean_s), rel=0.1)


def test_a_sweep_over_stretch_goes_straight_into_the_plot(tmp_path, capsys):
    grid = {"stretch": [1, 2]}
    sequence, folder = "A:0.1,B:0.15,C:0.14,D:0.17", tmp_path / "sweep"
    table = ss.sweep(sequence, grid=grid, replays=6, out=folder, workers=1, quiet=True)
    dots = ss.plot_weber(table).axes[0].lines[0]
    each = table.groupby(["stretch", "position"]).spiking_s.agg(["mean", "std"]).sort_values("mean")
    assert dots.get_xydata() == pytest.approx(each.to_numpy() * [1, 1e3])
    assert main(["variability", str(folder), "--out", str(tmp_path / "out")]) == 0
    assert "slope" in capsys.readouterr().out and (tmp_path / "out" / "weber.pdf").exists()
    mixed = pd.concat([table, table], keys=[3, 4], names=["noise_mV"]).reset_index(0)
    with pytest.raises(ss.InputError, match="also varies noise_mV"):
        ss.weber_law(mixed)
    for few in ("position == 1", "stretch == 1 and position > 0"):
        with pytest.raises(ss.InputError, match="needs 3 durations"):
            ss.weber_law(table.query(few))


def test_the_command_takes_a_users_trials_and_a_motif(tmp_path, capsys):
    own = trials(lambda t: 0.05 * t, 2, 10)
    own.to_csv(tmp_path / "trials.csv", sep=";", index=False, encoding="utf-8-sig")
    rows = [(e.recording, e.onset, e.duration, e.label) for e in sung(made_up(count=40)[0])]
    bird = pd.DataFrame(rows, columns=["file", "onset_s", "duration_s", "label"])
    bird.to_csv(tmp_path / "bird.csv", index=False)

    def run(file, *options):
        out = ["--out", str(tmp_path / "out"), "--no-figures", "--overwrite"]
        return main(["variability", str(tmp_path / file), *options, *out])

    assert run("bird.csv", "--motif", "a,b,c,d,e") == 0
    assert len(pd.read_csv(tmp_path / "out" / "timing_components.csv")) == 5
    assert run("trials.csv") == 0 and not (tmp_path / "out" / "timing_components.csv").exists()
    fits = pd.read_csv(tmp_path / "out" / "weber_fits.csv")
    assert fits.value.tolist() == pytest.approx(ss.weber_law(own).fits.value)
    assert run("bird.csv") == 2 and "give --motif" in capsys.readouterr().err
    assert run("trials.csv", "--stretch", "2") == 2


@pytest.mark.slow
def test_an_absent_tempo_is_not_shown_among_many_intervals():
    random = np.random.default_rng(0)
    assert not any("global" in shown_parts(random.normal(0.1, 0.002, (60, 30))) for _ in range(30))


@pytest.mark.parametrize(("count", "intervals"), [(20, 6), (60, 30)])
def test_a_tempo_larger_than_the_noise_is_shown_in_the_fewest_renditions(count, intervals):
    normal = np.random.default_rng(0).normal
    assert "global" in shown_parts(
        normal(0.1, 0.002, (count, intervals)) + normal(0, 0.003, (count, 1))
    )


@pytest.mark.parametrize(("subjects", "count"), [(2000, 10), (4, 4000)])
@pytest.mark.parametrize(("law", "power"), [("proportional", 1), ("square root", 0.5)])
def test_continuous_targets_give_the_true_k(subjects, count, law, power):
    """The slope of each subject costs a degree of freedom, and the SD grows within each bin."""
    random = np.random.default_rng(0)
    targets = random.uniform(0.3, 3, subjects * count)
    table = pd.DataFrame({"target_s": targets, "subject": np.arange(len(targets)) // count})
    with warnings.catch_warnings(action="ignore", category=ss.ProtocolWarning):
        fits = ss.weber_law(
            table.assign(duration_s=random.normal(targets, 0.05 * targets**power))
        ).fits
    assert fits.value[fits.law == law].item() == pytest.approx(0.05, rel=0.02)
