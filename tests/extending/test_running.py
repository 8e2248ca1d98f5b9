"""A user's equations in every command and on every back end."""

import re
from pathlib import Path

import brian2 as b2
import numpy as np
import pytest

import spiking_seq as ss
from spiking_seq.engine.children import Request
from spiking_seq.model.parameters import model_of
from spiking_seq.model.state import as_matrix, as_variables
from spiking_seq.model.trial import Current, Schedule, Silence, Trial
from spiking_seq.protocols.runner import TrialSimulator

pytestmark = pytest.mark.filterwarnings("ignore::spiking_seq.CalibrationWarning")

SHORT = "A:0.3,B:0.2,C:0.3,D:0.2"
QUIET = {"noise": "0 mV", "noise_inhibitory": "0 mV"}

#: Nothing here is like today's neuron: it is reset above its threshold and drifts while it is
#: refractory, and the rule also acts on silent clusters.
ODD = {
    "extra": {"tau_h": "30 ms", "g": "2 nS", "leak": "0.5 /s"},
    "excitatory": """
        dv/dt = (drive - v + I_stimulus + I_between + I_recurrent - I_inhibition - I_adaptation
                 + I_extra) / tau_m : volt
        I_extra = (i % 7) * 0.1*mV + tone - g / nS * int(v > 15*mV) * mV : volt
        dh/dt = -h / tau_h : volt
        tone : volt (linked)
        count : integer""",
    "clusters": "dtone/dt = (activity * mV - tone) / tau_h : volt",
    "terminals": """
        da/dt = (c - a) / tau_h : 1 (event-driven)
        dc/dt = (1 - c) / tau_h : 1 (event-driven)
        dslow/dt = (tanh(v_pre / v_threshold) - slow) / tau_m : 1 (clock-driven)""",
    "threshold": "v > v_threshold + h",
    "excitatory_spike": """
        v = v_threshold + h + 8*mV; h += 3*mV; count += 1
        kick = 0.1 * w_recurrent / recurrent_sources""",
    "terminal_spike": "released_post += u * a * slow\nc += 0.1\nrate_post += J_rate",
    "rule": "proto += (activity_pre * activity_post * w_max - proto) * leak * dt\nw = proto",
    "rest": {"excitatory.h": "1 mV", "terminals.c": 2},
    "set": QUIET | {"cluster_size": 50, "inhibitory_size": 20, "dt": "0.2 ms"},
}


def odd_episode(backend, p):
    pulses = (Current(1, 0, 0.05, 25), Current(2, 0.04, 0.09, 25))
    schedule = Schedule(pulses, 0.12, (Silence(tuple(range(50, 60)), 0.01, 0.05),))
    weights = np.full((3, 3), 0.5) + np.eye(3) * p.w_self
    record = ["excitatory.count", "excitatory.I_extra", "terminals.a", "terminals.slow"]
    with TrialSimulator(Request(backend, p, 3, 7)) as simulator:
        simulator.run(
            Trial(schedule, 0, plastic=True), as_variables(weights)
        )  # must leave nothing behind
        return simulator.run(Trial(schedule, 0, plastic=True, record=record), as_variables(weights))


@pytest.mark.parametrize("backend", ["plain", "numpy"])
def test_without_noise_the_back_ends_agree_on_a_users_equations(backend, preset_file):
    p = ss.load_preset(preset_file(**ODD))
    runs = odd_episode("tuned", p), odd_episode(backend, p)
    (tuned, weights), (other, others) = ((a, as_matrix(b)) for a, b in runs)
    assert {1, 2, 3} <= set(tuned.neuron // 50)
    assert np.array_equal(tuned.neuron, other.neuron)
    assert np.array_equal(tuned.time, other.time)
    np.testing.assert_allclose(weights, others, rtol=1e-9)
    for path, values in tuned.recorded.items():
        np.testing.assert_allclose(values, other.recorded[path], rtol=1e-8, atol=1e-14)


def test_a_users_equations_keep_their_meaning(preset_file):
    p = ss.load_preset(preset_file(**ODD))
    activity, learned = odd_episode("tuned", p)
    weights = as_matrix(learned)
    assert np.diff(activity.time[activity.neuron == 70]).min() == pytest.approx(
        p.tau_refractory + p.dt
    )
    assert 0 not in activity.neuron // 50
    assert weights[1, 0] == pytest.approx(0.5 * np.exp(-0.5 * 0.17), rel=1e-4)
    # A silent terminal's coupled equations have the solution 1 + (t / tau - 1) exp(-t / tau).
    x = (0.05 + np.arange(120) * 0.001) / p.tau_h
    assert activity.recorded["terminals.a"][:, 0] == pytest.approx(1 + (x - 1) * np.exp(-x))


def test_a_bias_is_a_drive(bias):
    own = ss.train(SHORT, preset=bias, seed=1).replay(40).durations
    changed = ss.train(SHORT, set={"drive": "6.2 mV"}, seed=1).replay(40, seed=2).durations
    error = np.sqrt((own.var(axis=0) + changed.var(axis=0)) / 40)
    assert (np.abs(own.mean(axis=0) - changed.mean(axis=0)) < 4 * error).all()
    assert own.sum(axis=1).mean() < 0.9


def test_the_commands_take_them_and_set_reaches_their_parameters(bias, command, tmp_path):
    out, record = tmp_path / "out", ("--record", "excitatory.I_extra", "--replays", 2)
    done = command("run", SHORT, "--preset", bias, "--out", out, *record, "--no-figures")
    assert "ordinary loop" not in done.stderr
    assert np.nanmax(np.load(out / "recorded.npz")["excitatory.I_extra"]) == pytest.approx(5e-4)
    again = command("replay", out, "--set", "bias=0.0001V", *record, "--overwrite", "--no-figures")
    assert "Compiling" not in again.stderr
    result = ss.load_result(out)
    assert np.nanmax(result.recorded["excitatory.I_extra"]) == pytest.approx(1e-4)
    assert (result.network.parameters.bias, result.protocol.parameters.bias) == (0.5, 0.1)
    command("export", out, "--to", "csv")
    assert "I_extra = bias" in (out / "export_csv" / "parameters.csv").read_text()
    command("rehearse", out, "--replays", 1, "--out", tmp_path / "rehearsed", "--no-figures")
    assert ss.load(tmp_path / "rehearsed").parameters == ss.load_preset(bias)


def test_a_grid_reaches_their_parameters(bias, tmp_path):
    options = {"grid": {"bias": ["0 mV", "0.5 mV"]}, "replays": 4, "out": tmp_path}
    means = ss.sweep(SHORT, preset=bias, **options).groupby("bias_mV").spiking_s.mean()
    assert means[0.5] < 0.9 * means[0]
    other = tmp_path / "other.toml"
    other.write_text(bias.read_text().replace("= bias", "= -bias"))
    with pytest.raises(ss.InputError, match="differs in: equations"):
        ss.sweep(SHORT, preset=other, **options)


def test_to_brian2_has_them(bias):
    b2.prefs.codegen.target = "numpy"
    circuit = ss.train("A:1", preset=bias, set=QUIET, trials=0).to_brian2()
    circuit.excitatory.bias = 2 * b2.mV
    circuit.network.run(100 * b2.ms)
    assert circuit.excitatory.v[0] / b2.mV == pytest.approx(5.7 + 2, abs=1e-3)


def test_what_cannot_be_vectorised_runs_with_a_note(preset_file, capsys):
    """Neurons that fire at random, and two independent noises, one of which depends on v."""
    noises = """dy/dt = -y / tau_m + xi_1 / sqrt(tau_m) : 1
                dz/dt = -z / tau_m + (1 + v / volt) * xi_2 / sqrt(tau_m) : 1"""
    preset = preset_file(threshold="rand() < 5*Hz * dt", inhibitory=noises)
    result = ss.train("A:1", preset=preset, trials=0).replay(
        1, record=["inhibitory.y", "inhibitory.z"]
    )
    assert "cannot vectorise" in capsys.readouterr().err
    (activity,) = result.activity
    assert len(activity.time) / activity.duration / 500 == pytest.approx(5, rel=0.1)
    y, z = (result.recorded[f"inhibitory.{name}"].ravel() for name in "yz")
    assert [y.var(), z.var(), np.mean(y * z)] == pytest.approx([0.5, 0.5, 0], abs=0.05)


def test_a_variable_that_overflows_gives_no_result(preset_file):
    preset = preset_file({"bias": "0.5 mV"}, excitatory="I_extra = bias * log(-v / mV) : volt")
    with pytest.raises(ss.SimulationError, match=r"excitatory\.v is no longer a finite number"):
        ss.train("A:0.1", preset=preset, trials=1, backend="numpy")


@pytest.mark.parametrize("name", ["default", "adaptation", "bias"])
def test_printed_equations_load_as_the_same_model(name, bias, command, tmp_path):
    preset = bias if name == "bias" else name
    (tmp_path / "all.toml").write_text(command("preset", preset, "--equations").stdout)
    printed, original = ss.load_preset(tmp_path / "all.toml"), ss.load_preset(preset)
    assert len(printed.equations) == 10
    assert model_of(printed) == model_of(original)
    assert printed.fingerprint() == original.fingerprint()


def test_equations_outdate_a_calibration(preset_file):
    assert not ss.load_preset(preset_file(threshold="v > 1.1 * v_threshold")).calibrated


def test_new_parameters_take_any_unit(preset_file):
    extra = {"g": "10 nS", "c": "0.2*nF", "k": "2 /s", "slope": "1 mV/ms", "n": 3, "E_K": "-0.1 V"}
    p = ss.load_preset(preset_file(extra), {"g": "0.02 uS", "slope": "2 volt/second"})
    assert (p.g, p.c, p.k, p.slope, p.n, p.E_K) == (20, 0.2, 2, 2, 3, -100)
    with pytest.raises(ss.InputError, match="needs its unit"):
        p.changed({"g": "1 mV"})


def test_a_preset_has_only_the_parts_that_it_uses():
    default, adaptation = (model_of(ss.load_preset(name)) for name in ("default", "adaptation"))
    assert "echo" in adaptation.groups and "echo" not in default.groups
    assert not default.groups["clusters"].equations["w_recurrent"].changes


def test_the_engine_names_no_variable_of_the_model():
    groups = model_of(ss.load_preset("adaptation")).groups
    names = {f"{name}.{variable}" for name in groups for variable in groups[name].equations}
    names |= {n for g in groups.values() for n in (*g.equations, *g.constants) if "_" in n}
    for file in Path(ss.__file__).with_name("engine").rglob("*.*"):
        if file.suffix != ".pyc":
            text = file.read_text(encoding="utf-8")
            assert not [n for n in names if re.search(rf"\b{re.escape(n)}\b", text)], file
