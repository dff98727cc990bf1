"""The model of bar.yaml. Positions and velocities are complex numbers, x + iy."""

import numpy as np


def model(t, x, y, period, flattening):
    bar = np.exp(2j * np.pi * t / period)
    place = (x + 1j * y) / bar
    # The ovals' long half-axis, softened at the centre, and their tangent.
    size = np.sqrt(1 + place.real**2 + (place.imag / flattening) ** 2)
    tangent = -place.imag / flattening + 1j * flattening * place.real
    flow = bar * (tangent * size**-1.5 + 2j * np.pi / period * place)
    return {
        "correlation_time": 4 * size**1.5,
        "correlation_length": 1.5 * size,
        "axis_ratio": 0.15 + 0.85 / size**4,
        "angle": np.angle(bar * tangent, deg=True) + 20,
        "vx": flow.real,
        "vy": flow.imag,
    }
