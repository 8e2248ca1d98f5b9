"""The Methods say what really ran, and are enough to run it again."""

import hashlib
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import spiking_seq as ss
from spiking_seq.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::spiking_seq.CalibrationWarning")
RELEASED = Path(__file__).parents[1] / "released"
RULE = "proto += 0.5 * (w_max - proto) * delayed_activity_pre * activity_post * dt / second"
OWN = f"""
tau_m = "11 ms"
[extra]
tilt = "0.25 mV"
[equations]
excitatory = "I_extra = tilt : volt"
rule = "{RULE}; w = proto"
"""


def methods(source, tmp_path):
    ss.exports.write_methods(source, tmp_path / "methods.md", overwrite=True)
    return (tmp_path / "methods.md").read_text("utf-8")


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)\n```$", text, re.M | re.S)


def section(text, title):
    return text.split(f"## {title}\n")[1].split("\n## ")[0]


def same_spikes(one, other):
    pairs = zip(one.activity, other.activity, strict=True)
    return all(
        np.array_equal(a.time, b.time) and np.array_equal(a.neuron, b.neuron) for a, b in pairs
    )


def test_a_changed_parameter_equation_and_rule_are_in_it_and_it_runs_again(tmp_path, monkeypatch):
    first, second = tmp_path / "first", tmp_path / "second"
    for folder in (first, second):
        folder.mkdir()
        (folder / "my song.csv").write_text("label,duration\nA,0.2\nB,0.3\n")
    (first / "own.toml").write_text(OWN)
    given = [str(first / "my song.csv"), f"--preset={first / 'own.toml'}", "--set", "noise=4mV"]
    given += ["--trials", "2", "--replays", "2", "--seed", "3", "--no-figures"]
    assert main(["run", *given, "--out", str(first / "out")]) == 0
    assert main(["export", str(first / "out"), "--to", "methods"]) == 0
    text, record = (
        (first / "out" / name).read_text("utf-8") for name in ("methods.md", "run.json")
    )
    assert "| `tau_m` | 11 ms |  | no |" in text and "| `tilt` | 0.25 mV |" in text
    assert re.search(r"`gamma_d` \| [\d.]+ \|  \| yes", text) and "were changed after" in text
    assert "I_extra = tilt : volt" in section(text, "Neurons")
    assert RULE in section(text, "Plasticity") and "ltd = gamma_d" not in text
    assert str(tmp_path) not in text + record
    checksum = hashlib.sha256((first / "my song.csv").read_bytes()).hexdigest()
    assert json.loads(record)["origin"][0]["inputs"]["my song.csv"] == checksum and checksum in text

    monkeypatch.chdir(second)
    Path("own.toml").write_text(*blocks(text, "toml"))
    (line,) = blocks(text, "sh")
    assert main(shlex.split(line)[1:]) == 0
    assert same_spikes(ss.load_result("out"), ss.load_result(first / "out"))


def test_calls_practice_and_changes_by_hand_are_in_it_and_run_again(tmp_path):
    network = ss.train([("a|b", 0.2), ("*c*", 0.3)], rule="one-shot", seed=np.int64(2))
    network = ss.practice(network, 2).with_weights({("a|b", "*c*"): 2.5})
    result = network.replay(2, set={"noise": "3.5 mV"}, silence=[("*c*", 0.1, 0.3, 0.4)])
    result.save(tmp_path / "saved")
    text = methods(ss.load_result(tmp_path / "saved"), tmp_path)
    assert "| practice | 2 |" in text and "set by hand" in text and "| 20 neurons |" in text
    assert r"| a\|b | 0.2 |" in text and re.search(r"`noise` \| .* mV \| 3.5 mV", text)
    assert "mean_time =" in section(text, "Plasticity") and "ltp" not in section(text, "Plasticity")
    names = {"ss": ss}
    for call in blocks(text, "python"):
        names["network"] = eval(call, names)
    assert same_spikes(names["network"], result)


@pytest.mark.parametrize(
    "folder",
    sorted(RELEASED.glob("format_*/*/network.npz")),
    ids=lambda x: "-".join(x.parts[-3:-1]),
)
def test_every_earlier_folder_has_methods_with_its_own_versions(folder, tmp_path):
    out = tmp_path / "old.md"
    assert main(["export", str(folder.parent), "--to", "methods", "--out", str(out)]) == 0
    version = json.loads(folder.with_name("run.json").read_text())["versions"]["spiking-seq"]
    assert f"With spiking-seq {version}," in out.read_text("utf-8")
    assert main(["export", str(folder.parent), "--to", "methods", "--out", str(out)]) == 2


def test_real_synapses_an_experiment_and_spikes_from_outside(paper_network, tmp_path):
    text = methods(ss.train("A:0.2", preset="sparse", rule="spikes", trials=0), tmp_path)
    assert "20 random neurons of each other cluster" in text
    assert "w = plastic * (w - (spike_ltd * w))" in section(text, "Plasticity")
    with ss.Experiment(paper_network) as experiment:
        experiment.weights["A", "B"] *= 2
        text = methods(experiment.replay(), tmp_path)
    assert len(blocks(text, "python")) == 2 and "Set by hand: the weight 'A' to 'B'" in text
    assert "simulated elsewhere" in methods(ss.observe(paper_network, [0.1], [0]), tmp_path)


def test_a_presets_equations_include_those_of_every_option(capsys):
    assert main(["preset", "--equations"]) == 0
    text = capsys.readouterr().out
    assert all(x in text for x in ("is_predicted =", "igniting =", "waited =", "dsleep_v/dt"))
