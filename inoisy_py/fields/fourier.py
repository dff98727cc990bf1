"""Periodic fields with a given power spectrum: real white noise, filtered by √P.

Because the noise is real, the zero and Nyquist planes come out right for odd and even sizes.
"""

import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.fft

from inoisy_py.config import spectra as kinds
from inoisy_py.errors import InputError
from inoisy_py.fields.sampler import Realization, Request, Sampler, Workplace
from inoisy_py.fields.spectra import Spectrum
from inoisy_py.grid import Array, Grid, periodic_axes, shape_of
from inoisy_py.models.user_code import UserFunction
from inoisy_py.parallel.layout import Layout
from inoisy_py.parallel.team import Team
from inoisy_py.parallel.threads import thread_count
from inoisy_py.progress import Stopwatch
from inoisy_py.solve.harmonics import Batch, Harmonics

_BATCH_NODES = 1 << 17


class FourierSampler(Sampler):
    def __init__(self, place: Workplace, spectrum: Spectrum) -> None:
        self._place, self._spectrum, grid = place, spectrum, place.grid
        self._axes = [grid.axes[a] for a in grid.present]
        # Absent axes are dropped, so that a still image is shared out too; a line gets a dummy one.
        shape, ranks = (
            [*(n[a] for a in grid.present), 1][: max(grid.dimensions, 2)]
            for n in (grid.shape, place.layout.ranks)
        )
        layout = Layout(tuple(shape), tuple(ranks))
        self._shape = shape_of(layout.blocks[place.team.rank])
        width = 2 * max(_BATCH_NODES // (2 * math.prod(shape[1:])), 1)
        width = min(width, shape[0] + shape[0] % 2)
        self._harmonics = Harmonics(
            place.team, layout, width, place.stopwatch, thread_count(grid.size)
        )

    def draw(self, request: Request) -> Realization:
        place, faults = self._place, []
        values = request.fill(np.empty(shape_of(place.block)), place)
        across = tuple(range(1, len(self._shape)))
        one_at_a_time = threading.Lock()  # The user's spectrum need not be safe in threads.

        def filter_batch(batch: Batch) -> None:
            with place.stopwatch("filter"):
                planes, theta = batch.to_complex()
                try:
                    with one_at_a_time:
                        gain = self._gain(theta)
                except InputError as error:  # The other ranks still need this one's messages.
                    faults.append(error)
                    return
                planes = scipy.fft.fftn(planes, axes=across, overwrite_x=True)
                planes *= gain.reshape(planes.shape)
                batch.from_complex(scipy.fft.ifftn(planes, axes=across, overwrite_x=True))

        squeezed = values.reshape(self._shape)
        self._harmonics.transform(squeezed, squeezed, filter_batch, "frequencies")
        with place.team.together():
            if faults:
                raise faults[0]
        return Realization(values)

    def _gain(self, theta: Array) -> Array:
        others = self._axes[1:]
        phases = [theta, *(2 * np.pi * scipy.fft.fftfreq(axis.points) for axis in others)]
        nyquist = [np.isclose(np.abs(phase), np.pi, rtol=1e-13) for phase in phases]
        k = [
            np.where(edge, -np.pi, p) / a.step
            for p, edge, a in zip(phases, nyquist, self._axes, strict=True)
        ]
        power = self._checked_power(np.ix_(*k))
        if not self._spectrum._mirrored:
            # A real field has one power for k and −k, and on the grid −k_Nyquist is k_Nyquist.
            opposite = [np.where(edge, part, -part) for part, edge in zip(k, nyquist, strict=True)]
            power = (power + self._checked_power(np.ix_(*opposite))) / 2
        return np.sqrt(power / self._place.grid.cell_volume)

    def _checked_power(self, k: Sequence[Array]) -> Array:
        shape, found = tuple(part.size for part in k), self._spectrum(*k)
        try:
            power = np.broadcast_to(found, shape).astype(float, casting="same_kind")
        except (ValueError, TypeError):
            raise InputError(
                "the spectrum must return real numbers, in the shape of its k"
            ) from None
        power[(k[0].ravel() == 0, *[0] * (len(k) - 1))] = 0
        if not (power.min() >= 0 and power.max() < np.inf):
            index = tuple(np.argwhere(~((power >= 0) & (power < np.inf)))[0])
            vector = [part.flat[n] for part, n in zip(k, index, strict=True)]
            text = ", ".join(f"{part + 0:g}" for part in vector)
            raise InputError(
                f"the spectrum is {power[index]:g} at the wavenumber k = "
                f"({text}), |k| = {math.hypot(*vector):g}; "
                "it must be finite and not negative at every k but 0"
            )
        return power


def _users_spectrum(config: kinds.PythonSpectrum) -> Spectrum:
    function = UserFunction(config)
    if isinstance(function.function, Spectrum):
        return function.function
    is_of_length = function.arguments[:1] == ["k"]
    return (Spectrum.isotropic if is_of_length else Spectrum.anisotropic)(function)


def configured_spectrum(config: Any, grid: Grid) -> Spectrum:
    if isinstance(config, kinds.PythonSpectrum):
        spectrum = _users_spectrum(config)
    elif isinstance(config, kinds.SpectrumTable):
        spectrum = Spectrum.from_table(config.file)
    else:  # The other kinds are named as their constructors, and so are their keys.
        spectrum = getattr(Spectrum, config.kind)(
            **config.model_dump(exclude={"kind", "modifiers"})
        )
    names = [grid.names[a] for a in grid.present]
    for change in config.modifiers:
        if change.scale is not None:
            spectrum = spectrum.scale(change.scale)
        elif change.stretch is not None:
            spectrum = spectrum.stretch(*change.stretch)
        elif set(plane := change.plane or ("x", "y")) <= set(names):
            spectrum = spectrum.rotate(
                change.rotate, (names.index(plane[0]), names.index(plane[1]))
            )
        else:
            raise InputError(
                f"model.spectrum: rotate needs the axes {' and '.join(plane)}; set its plane"
            )
    return spectrum


def fourier_field(
    spectrum: Spectrum,
    shape: Sequence[int],
    lengths: Sequence[float] | float | None = None,
    *,
    seed: int = 0,
    noise: Array | None = None,
) -> Array:
    """A periodic Gaussian field with this power spectrum, and zero mean.

    Args:
        spectrum: P(k).
        shape: The points along each axis.
        lengths: The box's sides, in any one unit; by default each cell is 1 long.
        seed: From 0 to 2⁶⁴ − 1.
        noise: Unit normals in the field's shape, in place of the seed's.

    Example:
        >>> fourier_field(Spectrum.power_law(-3), (64, 32), lengths=(100, 50), seed=1).shape
        (64, 32)
    """
    grid = Grid.of(*periodic_axes(shape, lengths))
    if noise is not None and (
        np.shape(noise) != grid.shape or not np.isrealobj(noise) or not np.isfinite(noise).all()
    ):
        raise InputError(f"noise must be finite real numbers in the shape {grid.shape}")
    if not 0 <= seed < 2**64:
        raise InputError(f"the seed must be from 0 to 2**64 - 1, not {seed}")
    place = Workplace(grid, Layout(grid.shape, (1,) * len(shape)), Team(), Stopwatch())
    source = None if noise is None else lambda out: np.copyto(out, noise)
    return FourierSampler(place, spectrum).draw(Request(seed, source)).values
