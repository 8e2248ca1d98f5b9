import pytest

import rate_reference as rr


@pytest.fixture(scope="session")
def fitted():
    return rr.fit(rr.TABLE_1)


@pytest.fixture(scope="session")
def replayed():
    """A function that trains a sequence to convergence and returns its replayed durations."""

    def run(durations, params):
        order = range(len(durations) + 1)
        weights = rr.train(order, durations, params, trials=400).weights
        return rr.replay(weights, 0, params, duration=1.5 * sum(durations) + 0.5).durations(order)

    return run
