"""The clock, the rule and the populations say what a model has, also if it is a user's own."""

import os
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spiking_seq as ss
from spiking_seq.engine import compiled
from spiking_seq.engine.children import Request
from spiking_seq.model.clocks import clock_of
from spiking_seq.model.parameters import model_of
from spiking_seq.model.rules import rule_of
from spiking_seq.protocols.options import ReplayOptions
from spiking_seq.protocols.replay.plan import plan_replay

pytestmark = pytest.mark.filterwarnings("ignore::spiking_seq.CalibrationWarning")
ROOT = Path(__file__).parents[2]
AUGMENTATION = ROOT / "docs/examples/augmentation.toml"
TRIPLET = ROOT / "docs/examples/rules/triplet.toml"
OWN_CLOCK = """
[extra]
tau_clock = "2.15 s"
[equations]
terminals = "dready/dt = (U - ready) / tau_clock : 1 (event-driven)"
terminal_spike = "released_post += ready; ready += 0.0009 * (1 - ready); rate_post += J_rate"
[rest]
"terminals.ready" = "U"
"""
OWN_PAIRS = '[equations]\nrule = "proto += dt * mV / second * activity_pre; w = proto"'
COUNTER = 'base = "sparse"\n[equations]\nsynapses = "tally : 1"\non_pre = "tally += 1"'


@pytest.fixture
def preset(tmp_path):
    def load(given):
        if "[" in str(given):
            (file := tmp_path / "own.toml").write_text(given)
            return ss.load_preset(file)
        return ss.load_preset(given)

    return load


@pytest.mark.parametrize(
    ("given", "clock", "rule"),
    [
        ("default", "facilitation", "paper"),
        ("adaptation", "adaptation", "paper"),
        (AUGMENTATION, "facilitation", "paper"),
        (OWN_CLOCK, "own", "paper"),
        (OWN_PAIRS, "facilitation", "own"),
        (TRIPLET, "facilitation", "own"),
        (COUNTER, "facilitation", "paper"),
    ],
)
def test_each_preset_has_its_clock_and_its_rule(preset, given, clock, rule):
    p = preset(given)
    assert (clock_of(p).name, rule_of(p).name) == (clock, rule)


def test_a_tempo_says_what_it_scales(preset):
    own = ss.train("A:0.3", preset=preset(OWN_CLOCK), trials=0)
    with pytest.warns(ss.ProtocolWarning, match="no effect.*tau_facilitation.*not tau_clock"):
        protocol = plan_replay(own, ReplayOptions(tempo=2)).protocol
    assert (protocol.parameters, protocol.tempo) == (own.parameters, 1)
    augmented = ss.train("A:0.3", preset=AUGMENTATION, trials=0)
    with pytest.warns(ss.ProtocolWarning, match="scaled tau_facilitation and f.*tau_augmentation"):
        p = plan_replay(augmented, ReplayOptions(tempo=2)).protocol.parameters
    assert (p.tau_facilitation, p.tau_augmentation) == (pytest.approx(1.075), 7)


def test_no_prediction_is_printed_for_an_own_clock(command, tmp_path):
    (tmp_path / "own.toml").write_text(OWN_CLOCK)
    said = command("run", "A:0.3,B:0.2", "--preset", "own.toml", "--out", "o", cwd=tmp_path).stderr
    assert "rate_s is empty" in said and "analytic_s is empty" in said
    timing = ss.load_result(tmp_path / "o").timing
    assert timing[["analytic_s", "rate_s"]].isna().all(axis=None) and timing.spiking_s.notna().all()
    command("export", "o", "--to", "csv", cwd=tmp_path)
    assert "clock,own" in (tmp_path / "o/export_csv/settings.csv").read_text()


def test_an_own_rule_is_exported_as_own(tmp_path):
    network = ss.train("A:0.2", preset=TRIPLET, trials=1, quiet=True)
    with warnings.catch_warnings(action="ignore"):
        network.replay(1, duration=0.1, quiet=True).save(tmp_path / "saved")
    ss.exports.write_csv_folder(ss.load_result(tmp_path / "saved"), tmp_path / "csv")
    assert "training_rule,own" in (tmp_path / "csv/settings.csv").read_text()


@pytest.mark.parametrize(
    ("given", "options", "said"),
    [
        (TRIPLET, {"rule": "paper"}, "--rule paper has no effect"),
        (TRIPLET, {"set": {"gamma_d": 50}}, r"gamma_d has no effect.*\(own\)"),
        (OWN_PAIRS, {"set": {"w_max": "5 mV"}}, "w_max has no effect"),
    ],
)
def test_an_option_without_effect_gets_a_warning_at_the_users_line(preset, given, options, said):
    with pytest.warns(ss.ProtocolWarning, match=said) as caught:
        ss.train("A:0.3,B:0.2", preset=preset(given), trials=0, quiet=True, **options)
    assert {one.filename for one in caught if one.category is ss.ProtocolWarning} == {__file__}


def test_a_parameter_that_an_own_rule_reads_gets_no_warning(preset):
    p = preset(OWN_PAIRS.replace("dt *", "gamma_d * dt *"))
    with warnings.catch_warnings(action="error", category=ss.ProtocolWarning):
        network = ss.train("A:0.3", preset=p, set={"gamma_d": 50}, trials=0)
    with pytest.warns(ss.ProtocolWarning, match="a replay's weights are fixed"):
        plan_replay(network, ReplayOptions(set={"gamma_d": 40}))


def test_the_commands_that_ran_in_earlier_releases_run(command, tmp_path):
    for line in (
        "train A:0.3,B:0.2 --blocked --out a",
        "run A:0.3,B:0.2 --no-hold-out --out b",
        "train A:0.3,B:0.2 --set selector_noise=2mV --out c",
        "replay a --set gamma_d=50",
    ):
        assert "has no effect" in command(*line.split(), "--no-figures", cwd=tmp_path).stderr


def test_a_build_depends_on_which_clusters_an_event_is_tested_for(monkeypatch):
    request = Request("tuned", ss.load_preset(), 5, 0)
    usual, clusters = compiled._key(request, None), model_of(request.parameters).groups["clusters"]
    monkeypatch.setattr(clusters, "events", [replace(one, only="") for one in clusters.events])
    assert compiled._key(request, None) != usual


SECOND_POPULATION = """
from dataclasses import dataclass

from spiking_seq.model.part import GroupEvent, Part, Population


@dataclass(frozen=True, kw_only=True)
class Somatostatin:
    pass


PART = Part(
    parameters=Somatostatin,
    section="inhibition",
    groups=(Population("somatostatin", "inhibitory_size", False, "tau_refractory"),),
    equations={"somatostatin": "dv/dt = (25 * mV - v) / tau_m : volt (unless refractory)"},
    events={"somatostatin": (GroupEvent("spike", "v > v_threshold", "somatostatin spike"),)},
    statements={"somatostatin spike": "v = v_reset"},
)
"""


def test_a_second_inhibitory_population_has_its_spikes_under_its_own_name(tmp_path):
    package = shutil.copytree(ROOT / "spiking_seq", tmp_path / "spiking_seq")
    (package / "model/parts/optional/somatostatin.py").write_text(SECOND_POPULATION)
    with (package / "model/parts/catalogue.py").open("a") as catalogue:
        catalogue.write("from spiking_seq.model.parts.optional import somatostatin\n")
        catalogue.write("PARTS += (somatostatin.PART,)\n")
    for line in ("run A:0.3,B:0.2 --context learned --replays 1 --out o", "export o --to csv"):
        words, paths = line.split(), os.pathsep.join(map(str, (tmp_path, ROOT)))
        environment = os.environ | {"PYTHONPATH": paths}
        subprocess.run(
            [sys.executable, "-m", "spiking_seq", *words], cwd=tmp_path, env=environment, check=True
        )
    neurons, spikes, rates = (
        pd.read_csv(tmp_path / f"o/export_csv/{name}.csv")
        for name in ("neurons", "spikes", "rates")
    )
    own = neurons.neuron[neurons.label == "(somatostatin)"]
    assert len(own) == 100 and set(own) <= set(spikes.neuron)
    # They charge from 0 to 20 of 25 mV in tau_m ln 5, and then rest for 2 ms.
    assert rates.somatostatin_hz.mean() == pytest.approx(1 / (0.01 * np.log(5) + 0.002), rel=0.1)
    assert len(np.load(tmp_path / "o/spikes.npz")["selector_time_s"]) < 10
