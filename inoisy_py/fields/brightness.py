"""Brightness = g(x)·exp(a F − shift), with F the field, standardized or not."""

import math

import numpy as np

from inoisy_py.compiled.elementary import exp
from inoisy_py.compiled.jit import kernel
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.fields.sampler import Realization
from inoisy_py.grid import Array, Block
from inoisy_py.storage.statistics import Summary

# The variance of the brightness must fit a double, and the brightness itself a float.
_LARGEST_EXPONENT = {"float64": 300.0, "float32": 85.0}


class Brightness:
    def __init__(
        self, whole: Config, envelope: Array, raw: Summary, field: Realization, block: Block
    ) -> None:
        """`field` is this rank's `block`."""
        config, dtype = whole.brightness, whole.output.dtype
        a, sigma, low, high = config.amplitude, 1.0, raw.minimum, raw.maximum
        self._envelope, self._gain, self._offset = envelope, a, 0.0
        self._per_rms: Array | None = None
        if config.standardize == "global":
            self._gain = a / math.sqrt(raw.variance) if raw.variance > 0 else 0.0
            self._offset = -self._gain * raw.mean
        elif config.standardize == "local":
            assert field.rms is not None
            self._per_rms = 1 / np.where(field.rms > 0, field.rms, np.inf)
            low = np.min(field.values.min(axis=0) * self._per_rms[block[1:]])
            high = np.max(field.values.max(axis=0) * self._per_rms[block[1:]])
            if config.preserve_mean:  # Where nothing varies there is no mean to correct.
                self._envelope = envelope * np.where(
                    field.rms > 0, 1, math.exp(min(a * a / 2, 700))
                )
        else:
            sigma = whole.field.sigma
        if config.preserve_mean:
            self._offset -= (a * sigma) * (a * sigma) / 2
        highest = max(self._gain * low, self._gain * high) + self._offset
        if not highest + math.log(max(envelope.max(), 1)) < _LARGEST_EXPONENT[dtype]:
            raise InputError(
                f"brightness.amplitude: {a:g} makes the brightness exp({highest:.0f}), "
                f"which overflows {dtype}; lower it"
            )

    def __call__(self, piece: Block, field: Array) -> Array:
        out = np.empty_like(field)
        envelope = np.ascontiguousarray(self._envelope[piece[1:]]).reshape(-1)
        if self._per_rms is not None:
            field = field * self._per_rms[piece[1:]]
        rows = len(field), -1
        _exponentiate(field.reshape(rows), self._gain, self._offset, envelope, out.reshape(rows))
        return out


@kernel
def _exponentiate(field: Array, gain: float, offset: float, envelope: Array, out: Array) -> None:
    for k in range(len(field)):
        source, target = field[k], out[k]
        for n in range(len(source)):
            target[n] = envelope[n] * exp(gain * source[n] + offset)
