"""A user's rule means what it means in plain Brian2, on every back end."""

import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest

import spiking_seq as ss
from spiking_seq.engine.children import Request
from spiking_seq.model.parameters import model_of
from spiking_seq.model.preset_text import preset_text
from spiking_seq.model.state import stored_times
from spiking_seq.model.trial import Trial, settling, trial_schedule
from spiking_seq.protocols.runner import TrialSimulator

pytestmark = pytest.mark.filterwarnings("ignore::spiking_seq.CalibrationWarning")
EXAMPLES = Path(__file__).parents[2] / "docs" / "examples" / "rules"
#: With a stronger and unequal drive, a small network works without noise.
QUIET = {"noise": "0 mV", "noise_inhibitory": "0 mV", "cue": "12 mV", "drive": "10 mV"}
QUIET |= {"drive_spread": "3 mV", "cluster_size": 30, "inhibitory_size": 16, "pause": "3 s"}
QUIET |= {"dt": "1 ms"}  # at which every step can be recorded
TRACES = """
dearly/dt = -early / (20 * ms) : 1 (event-driven)
dlate/dt = -late / (20 * ms) : 1 (event-driven)
"""
RULES = {
    "pair": {
        "synapses": TRACES,
        "on_pre": "early += 1; w = clip(w - 0.002 * mV * late, 0 * mV, 7 * mV)",
        "on_post": "late += 1; w = clip(w + 0.003 * mV * early, 0 * mV, 7 * mV)",
    },
    "nearest": {
        "synapses": "sent_at : second\nmark : 1",
        "on_pre": "sent_at = t; mark = mark * exp((lastupdate - t) / second) + 1\n"
        "w = w - 0.001 * mV * exp((lastspike_post - t) / (20 * ms))",
        "on_post": "w = w + 0.002 * mV * mark * exp((sent_at - t) / (200 * ms))",
    },
    "triplet": tomllib.loads((EXAMPLES / "triplet.toml").read_text())["equations"],
    "voltage": {
        "synapses": TRACES,
        "on_pre": "early += 1; w = w - 1e-4 * clip(v_post - 8 * mV, 0 * mV, 10 * mV)",
        "on_post": "w = w + 1e-4 * early * clip(v_post, 0 * mV, 18 * mV)",  # before its reset
    },
    "in place": {
        "synapses": f"{TRACES}w_before : volt",
        "on_pre": "was = early; early += 1; w -= 0.001 * mV * (late + was / 9)",
        "on_post": "late += 1; old = w; w += 0.002 * mV * early + w_before / 9; w_before = w - old",
    },
    "own transmission": {
        "synapses": "dready/dt = -ready / (150 * ms) : 1 (event-driven)",
        "transmission": "ready += 0.1 * (1 - ready); I_between_post += w * ready / 10",
        "on_post": "w = w + 0.002 * mV * ready",
    },
}


@pytest.fixture
def own(tmp_path):
    def load(extra="", **blocks):
        text = "".join(f'{name} = """\n{lines}\n"""\n' for name, lines in blocks.items())
        (file := tmp_path / "own.toml").write_text(
            f'base = "sparse"\n[extra]\n{extra}\n[equations]\n{text}'
        )
        return ss.load_preset(file, QUIET)

    return load


def rule(own, name):
    return (
        ss.load_preset(EXAMPLES / "triplet.toml", QUIET)
        if name == "triplet"
        else own(**RULES[name])
    )


@pytest.mark.parametrize("name", RULES)
def test_the_back_ends_learn_alike_and_a_replay_changes_no_weight(own, name):
    p, learned = rule(own, name), []
    for backend in ("tuned", "plain", "numpy"):
        with ss.Experiment(ss.train("A:0.1", preset=p, trials=0), backend=backend) as experiment:
            experiment.present("A:0.1")
            experiment.present("A:0.1")
            result = experiment.replay(record="synapses.w", duration=0.08)
        learned.append(experiment.network.synapses.weight_mV)
        w = result.recorded["synapses.w"][0]
        assert len(result.activity[0].time) > 30 and (w == w[0]).all()
    assert learned[0].nunique() > 20 and learned[0].abs().max() < 7
    np.testing.assert_allclose(learned[1:], [learned[0]] * 2, rtol=1e-8, atol=1e-12)


def in_plain_brian2(text, p, table, fired, potentials):
    """Return the weights (mV) of a hand-written `Synapses`, given ``[step, neuron]`` arrays."""
    import brian2 as b2

    b2.prefs.codegen.target, dt = "numpy", p.dt * b2.second
    given = {"spiking": b2.TimedArray(fired, dt), "given": b2.TimedArray(potentials * b2.volt, dt)}
    given |= {x.name: x.value * {"s": b2.second, "mV": b2.mV, "": 1}[x.unit] for x in p.extra}
    neurons = b2.NeuronGroup(
        fired.shape[1],
        "v = given(t, i) : volt\nI_between : volt",
        threshold="spiking(t, i) > 0",
        refractory=0 * dt,
        dt=dt,
    )
    synapses = b2.Synapses(
        neurons,
        neurons,
        f"w : volt\ndunused/dt = -unused / second : 1 (event-driven)\n{text['synapses']}",
        on_pre=f"{text.get('transmission', '')}\n{text.get('on_pre', '')}".replace(
            "= early;", "= abs(early);"
        ),
        on_post=text["on_post"].replace("old = w", "old = abs(w)"),  # or on NumPy, it is w itself
        dt=dt,
    )
    synapses.connect(i=table.pre.to_numpy(), j=table.post.to_numpy())
    synapses.w = p.w_initial * b2.mV
    b2.Network(neurons, synapses).run(len(fired) * dt, namespace=given)
    return synapses.w / b2.mV


@pytest.mark.parametrize("name", RULES)
def test_two_trials_teach_what_they_teach_in_plain_brian2(own, name):
    p = rule(own, name)
    naive, trained = (ss.train("A:0.1", preset=p, trials=n, quiet=True) for n in (0, 2))
    schedule = trial_schedule(p, naive.sequences[0].order, [0.1])
    trial = Trial(schedule, 0, plastic=True, record=("excitatory.v",))
    learned, fired, potentials, first = naive.variables(), [], [], round(settling(p) / p.dt)
    with TrialSimulator(Request("tuned", p, 2, naive.seed)) as simulator:
        for _ in range(2):
            activity, learned = simulator.run(trial, learned)
            v = activity.recorded["excitatory.v"][1:]  # as each step has left it
            spikes, own = np.zeros(v.shape), activity.neuron < v.shape[1]
            spikes[np.rint(activity.time[own] / p.dt).astype(int), activity.neuron[own]] = 1
            around = ((first, 1 + round(p.pause / p.dt)), (0, 0))
            fired.append(np.pad(spikes, around))
            potentials.append(np.pad(np.where(spikes, 0.02, v), around))
    until = -round(p.pause / p.dt)
    expected = in_plain_brian2(
        RULES[name], p, naive.synapses, np.vstack(fired)[:until], np.vstack(potentials)[:until]
    )
    assert np.ptp(expected) > 0.001
    np.testing.assert_allclose(trained.synapses.weight_mV, expected, rtol=1e-6, atol=1e-9)


def test_an_event_driven_weight_decays_in_training_alone(own):
    p = own(synapses="dw/dt = -w / second : volt (event-driven)")
    network = ss.train("A:0.1", preset=p, trials=1, quiet=True)
    seconds = settling(p) + network.training.activity.duration
    assert network.synapses.weight_mV.to_numpy() == pytest.approx(0.05 * np.exp(-seconds))
    w = network.replay(1, record="synapses.w", duration=0.08).recorded["synapses.w"][0]
    np.testing.assert_allclose(w, w[:1].repeat(len(w), 0), rtol=1e-12)


def test_moments_are_told_from_intervals(own):
    p = own(
        synapses="\n".join(f"{name} : second" for name in ("last", "due", "once", "gap", "total")),
        on_pre="gap = t - last; total = total + gap; last = t; due = last + rand() * ms\n"
        "once = int(once == 0 * ms) * t + int(once != 0 * ms) * once",
    )
    assert set(stored_times(p)) == {"synapses.last", "synapses.due", "synapses.once"}


def transmissions(p):
    return sum(x.name == "I_between_post" for x in model_of(p).groups["synapses"].statements["pre"])


def test_a_spike_is_transmitted_once_or_a_warning_says_why_not(own, tmp_path):
    with pytest.warns(ss.ProtocolWarning, match="own transmission is left out.*block transmission"):
        p = own(on_pre="I_between_post += w * u * x * gain_between; u = u + f * (1 - u)")
    assert transmissions(p) == 1
    for lines in ("u += f * (1 - u)", "v_post += w"):
        with pytest.warns(ss.ProtocolWarning, match="runs after the model's own transmission"):
            own(on_pre=lines)
    for name in ("own transmission", "nearest"):
        with warnings.catch_warnings(action="error", category=ss.ProtocolWarning):
            p = own(**RULES[name])
            (tmp_path / "printed.toml").write_text(preset_text(p, equations=True))
            printed = ss.load_preset(tmp_path / "printed.toml")
        assert transmissions(p) == 1 and printed.digest() == p.digest()


def test_a_counter_acts_beside_the_whole_rule_on_spikes(own):
    p = own(synapses="tally : 1", on_pre="tally += 1")
    counted, usual = (
        ss.train("A:0.1", preset=one, rule="spikes", trials=1, quiet=True).synapses
        for one in (p, ss.load_preset("sparse", QUIET))
    )
    assert counted.tally.max() > 3 and counted.weight_mV.equals(usual.weight_mV)
    with pytest.warns(ss.ProtocolWarning, match="replaces that half"):
        ss.train("A:0.1", preset=own(on_pre="w *= 0.99"), rule="spikes", trials=0)


@pytest.mark.parametrize(
    ("lines", "depends"),
    [
        ("charge_post += w", False),
        ("w = w + charge_pre / 10", False),
        ("charge_post = 0 * mV", False),
        ("charge_post = w", True),
        ("charge_post = charge_post + w", False),
        ("charge_post += w; w = charge_post", True),
        ("seen = charge_post; charge_post += seen / 10", True),
        ("charge_post = charge_pre", True),
    ],
)
def test_code_that_depends_on_the_order_of_synapses_gets_brian2s_warning(own, lines, depends):
    import brian2 as b2
    from brian2.utils.logger import catch_logs

    with warnings.catch_warnings(record=True, action="always") as ours:
        own(excitatory="charge : volt", on_post=lines)
    b2.prefs.codegen.target = "numpy"
    neurons = b2.NeuronGroup(2, "charge : volt", threshold="False")
    synapses = b2.Synapses(neurons, neurons, "w : volt", on_post=lines)
    synapses.connect()
    with catch_logs() as logs:
        b2.Network(neurons, synapses).run(0 * b2.ms, namespace={})
    assert any("order of execution" in message for *_, message in logs) == depends
    assert any("depend on the order" in str(one.message) for one in ours) == depends


@pytest.mark.parametrize(
    ("wrong", "advice", "followed"),
    [
        ({"extra": 'tau_pre = "17 ms"'}, "ending _pre.*taupre", {"extra": 'taupre = "17 ms"'}),
        (
            {"on_pre": "w = min(w, mV)"},
            r"clip\(a, -inf \* mV, b\)",
            {"on_pre": "w = clip(w, -inf * mV, mV)"},
        ),
        ({"synapses": "lastupdate : second"}, "remove the lines", {"synapses": ""}),
        ({"on_pre": "w *= N_incoming"}, "not supported here", {"on_pre": "w *= between_sources"}),
    ],
)
def test_a_refusal_gives_advice_that_can_be_followed(own, wrong, advice, followed):
    with pytest.raises(ss.InputError, match=advice):
        own(**wrong)
    assert own(**followed).between_connectivity
