import numpy as np
import pytest

import spiking_seq as ss


def test_calibration_restores_the_timing_after_a_change(command, tmp_path):
    changes = {"f": 0.0013, "longest": "0.8 s"}
    sequence, wanted = "A:0.33,B:0.7,C:0.21,D:0.45", np.array([0.33, 0.7, 0.21, 0.45])

    def error(preset):
        runs = [ss.train(sequence, preset=preset, seed=s).replay(10).durations for s in range(3)]
        return np.abs(np.vstack(runs).mean(axis=0) / wanted - 1)

    with pytest.warns(ss.CalibrationWarning):
        assert error(ss.load_preset(set=changes)).min() > 0.15
    flags = [f"--set={key}={value}" for key, value in changes.items()]
    done = command("calibrate", *flags, "--repeats", 8, "--out", tmp_path / "mine.toml")
    assert "learned_s" in done.stdout
    assert ss.load_preset(tmp_path / "mine.toml").calibrated
    assert error(tmp_path / "mine.toml").max() < 0.05
    assert "exists" in command("calibrate", "--out", tmp_path / "mine.toml", status=2).stderr


def test_a_network_that_cannot_replay_cannot_be_calibrated():
    with pytest.raises(ss.InputError, match="nothing to fit"):
        ss.calibrate(set={"cue": "0 mV"})


def test_it_finds_the_range_that_the_synapses_can_time_and_reports_a_bound():
    synapses = {"U": 0.03, "f": 0.03, "tau_facilitation": "1.8 s", "tau_depression": "0.13 s"}
    with pytest.warns(ss.CalibrationWarning) as said:
        found = ss.calibrate(set=synapses, repeats=12)
    text, p = " ".join(str(one.message) for one in said), found.parameters
    assert "become chains" in text and "ended at a bound of one_shot" in text
    assert p.calibrated and p.longest < 0.3 and len(found.tested) == 12
    assert {"first", "after a long event"} < set(found.tested.place)
    assert (found.points.doubled_s - found.points.learned_s).abs().max() <= 0.01
    wanted = np.array([0.15, 2, 0.47])
    runs = [ss.train(zip("ABC", wanted, strict=True), preset=p, seed=n) for n in range(3)]
    means = np.vstack([network.replay().durations for network in runs]).mean(axis=0)
    assert means == pytest.approx(wanted, rel=0.08)


def test_synapses_that_depress_fail_with_that_cause():
    prefrontal = {"U": 0.28, "f": 0.28, "tau_facilitation": "507 ms", "tau_depression": "194 ms"}
    with pytest.raises(
        ss.InputError, match=r"no range.*depress at this rate.*1\.26.*0\.35.*preset depression"
    ):
        ss.calibrate(set=prefrontal)
