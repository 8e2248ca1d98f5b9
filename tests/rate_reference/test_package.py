import doctest
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rate_reference as rr

P, EYE = rr.TABLE_1, np.eye(2)


def test_import_needs_only_numpy():
    code = "import sys, rate_reference; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "rate_reference" in modules
    assert not {"scipy", "brian2", "matplotlib", "pandas", "spiking_seq"} & set(modules)


def test_documented_examples_and_figures_are_current():
    page = Path(__file__).parents[2] / "docs" / "rate-model.md"
    for result in (
        doctest.testmod(rr),
        doctest.testfile(str(page), module_relative=False, encoding="utf-8"),
    ):
        assert result.attempted
        assert not result.failed


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rr.Parameters(tau=0), "tau must be positive"),
        (lambda: rr.Parameters(latency=-1), "latency must be 0 or more"),
        (lambda: rr.Parameters(theta="0.5"), "theta must be a finite number"),
        (lambda: rr.Parameters(w_max=np.nan), "w_max must be a finite number"),
        (lambda: rr.Parameters(p_max=0.5), "at least 1"),
        (lambda: rr.Parameters(tau=10), "in seconds"),
        (lambda: rr.Parameters(tau=1e-4), "use dt = 1e-05"),
        (lambda: rr.matched(rr.Parameters(p_max=1)), "Raise p_max"),
        (lambda: rr.matched(rr.Parameters(latency=0.8)), "below 0.7231 s"),
        (lambda: rr.limit_weight([1, -1], P), "negative"),
        (lambda: rr.fit(P, [1, 1, 2]), "three different"),
        (lambda: rr.train([0, 1], [1, 1], P, trials=1), "final population"),
        (lambda: rr.train([0, 1, 0], [1, 1], P, trials=1), "Population 0 appears more"),
        (lambda: rr.train([0, -1], [1], P, trials=1), "whole number"),
        (lambda: rr.train([0, 1], [0], P, trials=1), r"durations\[0\] is 0"),
        (lambda: rr.train([0, 1], [1], P, trials=1.5), "trials must be"),
        (lambda: rr.train([0, 2], [1], P, trials=1, weights=EYE), "only populations 0 to 1"),
        (lambda: rr.train([0, 1], [1], P, trials=1, weights=EYE, populations=3), "matrix for 2"),
        (lambda: rr.train([0, 1], [1], P, trials=1).time_course(2), "no trial 2"),
        (lambda: rr.replay([1, 2], 0, P, duration=1), "square matrix"),
        (lambda: rr.replay(-EYE, 0, P, duration=1), r"weights\[0, 0\] is -1"),
        (lambda: rr.replay(EYE, 2, P, duration=1), "cue is 2"),
        (lambda: rr.replay(EYE, 0, P, duration=0), "positive time"),
        (lambda: rr.replay(EYE, 0, P, duration=1, stimulus=(0, 0, 1, 1)), "must be a list"),
        (lambda: rr.replay(EYE, 0, P, duration=1, stimulus=[(0, 2, 1, 1)]), "start <= stop"),
        (lambda: rr.replay(EYE, 0, P, duration=1, silence=[(0, 0, 1, 50)]), "from 0 to 1"),
        (lambda: rr.replay(EYE, 0, P, duration=1, sample=0), "sample must be a positive"),
        (lambda: rr.replay(EYE, 0, P, duration=1, seed=-1), "seed must be"),
        (lambda: rr.Parameters(curvature=2), "from -1 to 1"),
        (lambda: rr.Parameters(tau_s=0.01), "shorter than tau_s"),
        (lambda: rr.matched(rr.ADAPTATION), "Use fit"),
        (lambda: rr.fit(rr.ADAPTATION, [0.5, 0.7, 1]), "four different"),
        (lambda: rr.train([0, 1], [[1], [2]], P, trials=3), "one row for each trial"),
        (lambda: rr.train([0, 1], [[1], [-2]], P, trials=2), r"durations\[1, 0\] is -2"),
        (lambda: rr.train([0, 1], [1], P, trials=1, proto_weights=EYE), "tau_consolidation"),
        (lambda: rr.rehearse(EYE, [0, 1], P, replays=1, proto_weights=[[1]]), "matrix for 1"),
        (lambda: rr.ensemble(1, P, size=0), "at least 1"),
        (lambda: rr.ensemble(1, P, size=2, jitter=20), "0.1 is 10%"),
        (lambda: rr.ensemble(1, P, size=2, initial=[1, 2, 3]), "list of 2"),
        (lambda: rr.ensemble(1, rr.ADAPTATION, size=2), "needs b = 0"),
        (lambda: rr.ensemble(1, rr.Parameters(sigma=1), size=2, jitter=0.1), "one kind of noise"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
