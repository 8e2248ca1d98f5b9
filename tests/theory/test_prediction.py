"""What theory_s depends on, and where it is empty. Nothing here simulates a spike."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import spiking_seq as ss
from spiking_seq import theory
from spiking_seq.model.mapping.graph import Path
from spiking_seq.model.parameters import SPECS
from spiking_seq.sequence import PlannedEvent
from spiking_seq.theory import prediction

DEFAULT = ss.load_preset()
HELD = [3.0, 0.6, 1.5]


def network(p, held, links=1):
    """Return a chain of events of `links` clusters each, and its weights."""
    clusters = tuple(tuple(range(n, n + links)) for n in range(0, len(held), links))
    chain = Path((PlannedEvent("A", 1.0),) * len(clusters), clusters, len(held))
    return chain, np.diag(held, k=-1) + p.w_self * np.eye(len(held) + 1)


def predict(p, held=HELD, links=1):
    return theory.predict(p, *network(p, held, links))


def test_it_does_not_change_with_the_fitted_constants():
    sections = ("closed_form", "rate_model")
    fitted = [name for name, spec in SPECS.items() if spec.section in sections]
    fitted += ["gamma_d", "gamma_p", "w_max", "w_self_min", "w_self_max"]
    fitted.remove("release_margin")  # above 0 it names another clock, which the theory lacks
    assert {"theta", "p_max", "tau_f", "b", "latency", "rate_w_max"} < set(fitted)
    other = replace(DEFAULT, **{name: 2 * getattr(DEFAULT, name) + 0.1 for name in fitted})
    before = predict(DEFAULT).durations
    prediction._integrated.cache_clear()
    assert np.isfinite(before).all() and np.array_equal(predict(other).durations, before)


def test_it_starts_no_simulator_and_needs_no_slow_import():
    script = """
import sys
import spiking_seq as ss
from spiking_seq import theory
p = ss.load_preset()
started = []
sys.addaudithook(lambda event, _: event.startswith(("subprocess", "os.exec", "os.fork", "os.posix"))
                 and started.append(event))
assert 0.5 < theory.predicted_weights(p, 1.0) < 1.5
slow = ("brian2", "scipy", "pandas", "spiking_seq.engine")
print(started, [name for name in sys.modules if name.startswith(slow)])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[] []\n", "")


def test_one_integration_serves_any_number_of_events_and_weights():
    predict(DEFAULT)
    integrations = prediction._integrated.cache_info().misses
    durations = predict(DEFAULT, np.geomspace(5, 0.4, 400)).durations
    assert (np.diff(durations[1:]) > 0).all()
    assert prediction._integrated.cache_info().misses == integrations


def test_a_long_event_is_the_sum_of_its_clusters():
    each = predict(DEFAULT, [1.0, 0.7, 2.0, 0.9]).durations
    assert predict(DEFAULT, [1.0, 0.7, 2.0, 0.9], 2).durations == pytest.approx(
        each.reshape(2, 2).sum(axis=1)
    )


def test_an_event_is_shorter_after_a_long_one():
    after_short, after_long = (predict(DEFAULT, [first, 2.0]).durations[1] for first in (3, 0.5))
    assert 0.005 < after_short - after_long < 0.03


def test_the_weights_for_given_durations_invert_it():
    for duration in (0.1, 0.5, 3, 5):
        weight = theory.predicted_weights(DEFAULT, duration)
        assert predict(DEFAULT, [3.0, weight]).durations[1] == pytest.approx(duration, abs=0.003)


def test_the_papers_constants_arise_from_the_spiking_parameters():
    ramp = theory.predicted_ramp(ss.load_preset("paper"))
    assert (ramp.p_max, ramp.tau_f, ramp.rate) == pytest.approx((2, 1, 50), rel=0.05)


def test_a_weak_weight_never_ends_its_event():
    durations, note = predict(DEFAULT, [DEFAULT.w_initial, 0, -1, 1.0])
    assert np.isinf(durations[:3]).all() and np.isfinite(durations[3]) and not note


def test_weights_beyond_the_theory_are_empty():
    durations, note = predict(DEFAULT, [theory.predicted_ramp(DEFAULT).weakest, 1.0, 20.0])
    assert np.isnan(durations).tolist() == [True, False, True]
    assert "chance" in note and "start together" in note


def test_a_branch_is_empty():
    chain, weights = network(DEFAULT, HELD)
    weights[3, 1] = HELD[1]
    durations, note = theory.predict(DEFAULT, chain, weights)
    assert np.isnan(durations).tolist() == [False, True, False] and "compete" in note


@pytest.mark.parametrize(
    ("preset", "changes", "reason"),
    [
        ("adaptation", {}, "only events that facilitation ends"),
        ("default", {"noise": "0 mV"}, "noise"),
        ("default", {"noise": "0.3 mV"}, "noise"),
        ("default", {"w_self": "10 mV"}, "does not stay on"),
        ("default", {"cue": "0 mV"}, "does not stay on"),
        ("default", {"cue_duration": "1 s"}, "briefer"),
        ("default", {"drive": "15 mV"}, "in the theory"),
        ("default", {"inhibition": "0 mV"}, "does not end the old event"),
        ("default", {"tau_adaptation": "5 s"}, "settle"),
        ("default", {"most_clusters": 3}, "so many clusters"),
    ],
)
def test_where_it_does_not_apply_it_is_empty_and_says_why(preset, changes, reason):
    durations, note = predict(ss.load_preset(preset, changes))
    assert np.isnan(durations).all() and reason in note


def test_own_equations_give_one_note(capsys, monkeypatch):
    monkeypatch.setattr("spiking_seq.progress._said", set())
    p = replace(DEFAULT, equations=(("excitatory", "I_extra = 1 * mV : volt"),))
    for _ in range(2):
        assert np.isnan(theory.predicted_durations(p, *network(p, HELD))).all()
    assert capsys.readouterr().err.count("theory_s is empty: the theory is derived for") == 1
    assert theory.predicted_ramp(p) is None and np.isnan(theory.predicted_weights(p, [1.0])).all()
