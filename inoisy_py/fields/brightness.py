"""Brightness = g(x)·exp(a(x) F − shift), with F the field, standardized or not."""

import math
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Lighting:
    """g and a, on a whole frame."""

    envelope: Array
    amplitude: Array | float


class Brightness:
    def __init__(
        self, whole: Config, lighting: Lighting, raw: Summary, field: Realization, block: Block
    ) -> None:
        """`field` is this rank's `block`."""
        config, dtype, a = whole.brightness, whole.output.dtype, lighting.amplitude
        # The field's mean and rms as far as they are taken out, and the rms that is then left.
        mean, rms, left = 0.0, np.ones(()), np.array(whole.field.sigma)
        if config.standardize == "global":
            mean, rms, left = raw.mean, np.sqrt(np.maximum(raw.variance, 0)), np.ones(())
        elif config.standardize == "local":
            assert field.rms is not None
            rms, left = field.rms, field.rms > 0
        with np.errstate(over="ignore", invalid="ignore"):
            gain = a / np.where(rms > 0, rms, np.inf)
            offset = -gain * mean - (np.square(a * left) / 2 if config.preserve_mean else 0)
            self._parts = np.broadcast_arrays(gain, offset, lighting.envelope)
            extremes = np.array([raw.minimum, raw.maximum])
            if np.ndim(gain):
                extremes = np.array([field.values.min(axis=0), field.values.max(axis=0)])
                gain, offset = (part[block[1:]] for part in self._parts[:2])
            highest = np.max(gain * extremes + offset)
        if not highest + math.log(max(lighting.envelope.max(), 1)) < _LARGEST_EXPONENT[dtype]:
            raise InputError(
                f"brightness.amplitude: {np.abs(a).max():g} makes the brightness "
                f"exp({highest:.0f}), which overflows {dtype}; lower it"
            )

    def __call__(self, piece: Block, field: Array) -> Array:
        out, rows = np.empty_like(field), (len(field), -1)
        parts = (np.array(part[piece[1:]], float).reshape(-1) for part in self._parts)
        _exponentiate(field.reshape(rows), *parts, out.reshape(rows))
        return out


@kernel
def _exponentiate(field: Array, gain: Array, offset: Array, envelope: Array, out: Array) -> None:
    for k in range(len(field)):
        source, target = field[k], out[k]
        for n in range(len(source)):
            target[n] = envelope[n] * exp(gain[n] * source[n] + offset[n])
