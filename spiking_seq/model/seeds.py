"""Independent random streams from one seed."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """What a stream is for. Saved networks redraw their wiring, so these never change."""

    WIRING = 0
    LAYOUT = 1
    TRAINING = 2
    REPLAY = 3
    JITTER = 4
    LESION = 5
    CALIBRATION = 6
    LEARNING_CURVE = 7
    REHEARSAL = 8
    PRACTICE = 9
    VERDICT = 10
    EXPERIMENT = 11
    BETWEEN = 12
    PULSE = 13


def bits(seed: int, stream: Stream, *index: int) -> np.random.PCG64:
    """Return the bit generator of one item of a stream, such as one replay's."""
    return np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(int(stream), *index)))


def noise_seed(seed: int, stream: Stream, *index: int) -> int:
    """Return the 64-bit seed of the neurons' noise in one trial or replay."""
    return int(bits(seed, stream, *index).random_raw())
