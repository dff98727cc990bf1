"""Brightness = g(x)·exp(a F − shift), with F the field, standardized or not."""

import math

import numpy as np

from inoisy_py.compiled.elementary import exp
from inoisy_py.compiled.jit import kernel
from inoisy_py.config.brightness import BrightnessConfig
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Block
from inoisy_py.storage.statistics import Summary

# The variance of the brightness must fit a double, and the brightness itself a float.
_LARGEST_EXPONENT = {"float64": 300.0, "float32": 85.0}


class Brightness:
    def __init__(
        self, config: BrightnessConfig, envelope: Array, sigma: float, raw: Summary, dtype: str
    ) -> None:
        a, self._envelope = config.amplitude, envelope
        if config.standardize == "global":
            self._gain = a / math.sqrt(raw.variance) if raw.variance > 0 else 0.0
            self._offset, sigma = -self._gain * raw.mean, 1.0
        else:
            self._gain, self._offset = a, 0.0
        if config.preserve_mean:
            self._offset -= (a * sigma) * (a * sigma) / 2
        highest = max(self._gain * raw.minimum, self._gain * raw.maximum) + self._offset
        if not highest + math.log(max(envelope.max(), 1)) < _LARGEST_EXPONENT[dtype]:
            raise InputError(
                f"brightness.amplitude: {a:g} makes the brightness exp({highest:.0f}), "
                f"which overflows {dtype}; lower it"
            )

    def __call__(self, piece: Block, field: Array) -> Array:
        out = np.empty_like(field)
        envelope = np.ascontiguousarray(self._envelope[piece[1:]]).reshape(-1)
        rows = len(field), -1
        _exponentiate(field.reshape(rows), self._gain, self._offset, envelope, out.reshape(rows))
        return out


@kernel
def _exponentiate(field: Array, gain: float, offset: float, envelope: Array, out: Array) -> None:
    for k in range(len(field)):
        source, target = field[k], out[k]
        for n in range(len(source)):
            target[n] = envelope[n] * exp(gain * source[n] + offset)
