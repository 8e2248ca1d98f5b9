"""What the network is: parameters, presets, equations and wiring."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
