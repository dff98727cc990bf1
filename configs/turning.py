"""The model of turning.yaml. t, x and y are arrays that broadcast against each other."""

import numpy as np


def model(t, x, y, period):
    phase = t / period
    flare = np.exp(-((x - 5) ** 2 + y**2) / 8) * np.sin(np.pi * phase) ** 8
    return {
        "correlation_time": 20,
        "correlation_length": 4,
        "axis_ratio": 0.3,
        "angle": 180 * phase,
        "vx": 0.1,
        "sigma": 1 + 2 * flare,
    }
