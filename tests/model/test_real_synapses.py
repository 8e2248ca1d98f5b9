"""Real synapses between clusters, the rule on single spikes, and users' own rules."""

import tomllib
from collections import ChainMap
from pathlib import Path

import numpy as np
import pytest

import spiking_seq as ss
from spiking_seq.model import state as values
from spiking_seq.model.notation.expressions import evaluate
from spiking_seq.model.parameters import model_of

pytestmark = pytest.mark.filterwarnings("ignore::spiking_seq.CalibrationWarning")
EXAMPLES = Path(__file__).parents[2] / "docs" / "examples" / "rules"
SEQUENCE, TIMES = "A:0.25,B:0.6", [0.25, 0.6]
#: With a stronger and unequal drive, the network works without noise.
QUIET = {"noise": "0 mV", "noise_inhibitory": "0 mV", "cue": "12 mV"}
QUIET |= {"drive": "10 mV", "drive_spread": "3 mV"}


@pytest.fixture(scope="module")
def learned():
    return ss.train(SEQUENCE, preset="sparse", rule="spikes", seed=1, quiet=True)


def means(network, replays=6, **options):
    return network.replay(replays, quiet=True, **options).durations.mean(axis=0)


def test_full_and_equal_synapses_are_the_pooled_coupling():
    weights, durations = {("A", "B"): 1.2, ("B", "(end)"): 0.8}, []
    for share in (0, 1):
        naive = ss.train(SEQUENCE, trials=0, set=QUIET | {"between_connectivity": share})
        durations.append(means(naive.with_weights(weights), 1))
    assert np.isfinite(durations).all() and durations[1] == pytest.approx(durations[0], rel=0.01)


@pytest.mark.parametrize("backend", ["plain", "numpy"])
def test_without_noise_the_back_ends_learn_alike(backend):
    options = {"preset": "sparse", "rule": "spikes", "set": QUIET, "trials": 2}
    tuned, other = (ss.train("A:0.12", **options, backend=name) for name in ("tuned", backend))
    assert len(tuned.training.activity.time) > 500
    for name in ("time", "neuron"):
        assert np.array_equal(*(getattr(x.training.activity, name) for x in (tuned, other)))
    np.testing.assert_allclose(tuned.synapses.weight_mV, other.synapses.weight_mV, rtol=1e-8)


def test_the_table_has_the_wiring_the_spread_and_the_pairs_means(learned):
    table, p = learned.synapses, learned.parameters
    pairs = table.groupby([table.post // 200, table.pre // 200])
    assert len(table) == 6 * 200 * 20 and not table.duplicated(["pre", "post"]).any()
    assert set(table.groupby(["post", table.pre // 200]).size()) == {20}
    for (post, pre), mean in pairs.weight_mV.mean().items():
        assert post != pre and mean == pytest.approx(learned.weights[post, pre])
    constants = table[["U", "tau_facilitation_s", "tau_depression_s"]]
    assert constants.mean().tolist() == pytest.approx([p.U, p.tau_facilitation, p.tau_depression])
    assert (constants.std() / constants.mean()).tolist() == pytest.approx([0.5] * 3, abs=0.01)
    assert np.abs(constants.corr() - np.eye(3)).max(axis=None) < 0.06


def test_the_rule_on_spikes_learns_durations_by_the_term_of_a_silent_receiver(learned):
    assert means(learned) == pytest.approx(TIMES, rel=0.1)
    without = ss.train(SEQUENCE, preset="sparse", rule="spikes", set={"spike_ltd": 0}, trials=5)
    first, second = without.transitions.weight_mV
    assert first == pytest.approx(second, rel=0.1)
    assert learned.transitions.weight_mV[0] > 1.7 * learned.transitions.weight_mV[1]


def test_saving_and_growing_keep_every_synapse(learned, tmp_path):
    learned.save(tmp_path)
    assert ss.load(tmp_path).synapses.equals(learned.synapses)
    grown = ss.train("C:0.2", start_from=learned, add=True, trials=0).synapses
    both = learned.synapses.merge(grown, on=["pre", "post"], suffixes=("", "_now"))
    assert len(both) == len(learned.synapses) < len(grown)
    assert np.allclose(both.weight_mV, both.weight_mV_now) and both.U.equals(both.U_now)


def test_the_old_features_work_with_them(learned):
    assert means(learned, tempo=2)[1] < 0.7 * TIMES[1]
    assert means(ss.practice(learned, 12, target="A:0.35,B:0.6"))[0] == pytest.approx(
        0.35, rel=0.08
    )
    assert learned.replay(1, silence=[("B", 0.6, 0.3, 0.6)]).statuses == ["died"]
    with ss.Experiment(learned) as experiment:
        experiment.weights["A", "B"] *= 2
        assert experiment.replay().durations[0, 0] < 0.17
        experiment.present(SEQUENCE)
    assert experiment.network.synapses.weight_mV.nunique() > 1000
    result = learned.replay(1, record="synapses.u", traces=True, duration=0.1)
    u, table = result.recorded["synapses.u"][0], learned.synapses
    sending = table.pre // 200 == learned.sequences[0].order[0]
    assert np.allclose(u[0], table.U) and (u[-1] / u[0])[sending].mean() > 1.3
    assert np.isnan(result.reference.theory).all() and ss.plot_traces(result)
    (band, _) = ss.plot_synapses(learned).axes[0].collections
    own = table[sending & (table.post // 200 == learned.sequences[0].order[1])].weight_mV
    assert band.get_paths()[0].vertices[:, 1].max() >= 0.99 * own.quantile(0.95)
    assert len(learned.to_brian2().synapses) == len(table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "spikes"}, "individual synapses"),
        ({"set": {"synapse_spread": 0.5}}, "individual synapses"),
        ({"rule": "spikes", "set": {"between_connectivity": 0.1}}, "no fitted constants"),
        ({"preset": "sparse", "rule": "one-shot"}, "pooled input"),
        ({"preset": "sparse", "repertoire": True}, "pooled input"),
        ({"preset": "sparse", "context": "learned"}, "pooled input"),
        ({"preset": "sparse", "set": {"cluster_size": 8000}}, "synapses between clusters"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.train(SEQUENCE, **options)


def own(tmp_path, text, base="sparse"):
    (tmp_path / "own.toml").write_text(f'base = "{base}"\n[equations]\n{text}')
    return tmp_path / "own.toml"


def test_a_users_variables_carry_over_and_the_rule_acts_only_in_training(tmp_path):
    preset = own(tmp_path, 'synapses = "sent : 1"\non_pre = "sent += 1; w *= 1.01"')
    network = ss.train("A:0.2", preset=preset, trials=2)
    network.save(tmp_path / "net")
    further = ss.train("A:0.2", start_from=tmp_path / "net", trials=2).synapses
    assert further.sent.sum() == pytest.approx(2 * network.synapses.sent.sum(), rel=0.05)
    np.testing.assert_allclose(further.weight_mV, 0.05 * 1.01**further.sent)
    w = network.replay(1, record="synapses.w", duration=0.1).recorded["synapses.w"][0]
    assert np.array_equal(w[0], w[-1])


@pytest.mark.parametrize(
    ("text", "base", "message"),
    [
        ('on_pre = "w *= 2"', "default", "for individual synapses"),
        ('synapses = "dc/dt = -c / tau_m : 1 (clock-driven)"', "sparse", "only at its spikes"),
        ('on_post = "w += 1"', "sparse", "units differ"),
        ('on_post = "w *= 2"\nrule = "proto *= 2"', "sparse", "One learns at a time"),
        ('on_pre = "w = __import__(1)"', "sparse", "on_pre"),
    ],
)
def test_a_mistake_in_a_users_rule_is_named(tmp_path, text, base, message):
    with pytest.raises(ss.InputError, match=message):
        ss.load_preset(own(tmp_path, text, base))


def paired(name, rate, lag, w, bursts=1, pairs=60):
    """Return the relative weight after pairs of spikes, by the example's own statements."""
    p = ss.load_preset(EXAMPLES / f"{name}.toml")
    group, known = model_of(p).groups["synapses"], values.constants(p)
    state = {n.partition(".")[2]: x[0] for n, x in values.at_rest(p, 2).items() if "synapses." in n}
    state, before = state | {"w": w, "plastic": 1}, 0
    times = [1 + 10 * burst + n / rate for burst in range(bursts) for n in range(pairs)]
    spikes = sorted([(t, "pre") for t in times] + [(t + lag, "post") for t in times])
    read = ChainMap(state, known).__getitem__
    for time, side in [*spikes, (spikes[-1][0] + 5, "pre")]:
        state["t"] = time
        for trace in set(group.event_driven) - {"u", "x"}:
            slope = evaluate(
                group.equations[trace].expression, lambda x, y=trace: 1 if x == y else read(x)
            )
            state[trace] *= np.exp(slope * (time - before))
        for line in (x for x in group.statements[side] if x.place.own):
            value, old = evaluate(line.expression, read), state.get(line.name)
            state[line.name] = {"=": value, "+=": (old or 0) + value, "*=": (old or 0) * value}[
                line.operator
            ]
        before = time
    return state["w"] / w


def test_the_triplet_example_gives_the_pairing_result_that_it_was_fitted_to():
    # Sjostrom et al. (2001), as Pfister and Gerstner list them: rate, change at +10 and at -10 ms.
    measured = [
        (0.1, -0.04, -0.29),
        (10, 0.14, -0.41),
        (20, 0.29, -0.34),
        (40, 0.53, 0.56),
        (50, 0.56, 0.75),
    ]
    for rate, *changes in measured:
        found = [paired("triplet", rate, lag, 1e-3) - 1 for lag in (0.01, -0.01)]
        assert found == pytest.approx(changes, abs=0.25 if rate < 40 else 0.45)
    assert paired("triplet", 0.1, -0.01, 1e-3) == pytest.approx(1 - 60 * 7e-3 * np.exp(-10 / 33.7))


def test_the_calcium_example_is_the_published_equation_and_has_its_dependence_on_rate():
    c = tomllib.loads((EXAMPLES / "calcium.toml").read_text())["extra"]
    found = {}
    for rate, lag in ((1, 0.01), (10, -0.01), (50, 0.01), (50, -0.01)):
        time, onsets = np.arange(0, 5 / rate + 0.3, 2e-5)[:, None], 0.02 + np.arange(5) / rate
        calcium = sum(
            size * (np.exp(-np.abs(time - at) / 0.02269) * (time >= at)).sum(axis=1)
            for size, at in ((c["C_sender"], onsets + 0.00461), (c["C_receiver"], onsets + lag))
        )
        rho = 0.5
        for level in calcium[calcium > 1]:
            rho += (
                2e-5 / 346.4 * (c["gamma_up"] * (1 - rho) * (level > 1.3) - c["gamma_down"] * rho)
            )
        assert paired("calcium", rate, lag, 3.5e-3, pairs=5) - 1 == pytest.approx(
            2 * rho - 1, abs=1e-3
        )
        found[rate, lag] = paired("calcium", rate, lag, 3.5e-3, bursts=15, pairs=5)
    assert found[10, -0.01] < 0.9 < found[1, 0.01] < 1.1 < min(found[50, 0.01], found[50, -0.01])
