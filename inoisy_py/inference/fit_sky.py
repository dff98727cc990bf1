"""Searching the likelihood of records: roughly everywhere, then finely where it is best."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inoisy_py.grid import Array, Grid
from inoisy_py.inference.exploration import explore, polish
from inoisy_py.inference.job import Found, Job
from inoisy_py.inference.objective import Levels, Nuisance, Tolerance
from inoisy_py.inference.operators import checked_model
from inoisy_py.inference.rings.model import BAND_NUISANCE, STENCIL_NUISANCES, TILT_NUISANCE
from inoisy_py.inference.sky.disks import StencilDisk
from inoisy_py.inference.sky.likelihood import Band, DiskOf, MeanImageMisfit, SkyLikelihood
from inoisy_py.inference.sky.records import FINE, ROUGH, Records, Size, radii_holding

# The band reaches this many radians for each that the inner light turns, and for each correlation
# time. Its finest detail is this share of the outer light's rate of decay.
_PER_TURN, _PER_MEMORY, _FINEST = 7.0, 6.0, 0.5
_TAIL = 3.0
# With no noise, finer harmonics in φ show, and so do our approximations.
_MORE_HARMONICS = 3
_NOISY, _NOISELESS = Tolerance(0.008, 0.001, 0.22), Tolerance(0.008, 0.005)
# Each pixel's error in the mean image, over its light.
STATIC_NUISANCE = Nuisance(
    "static",
    -2,
    -6,
    4,
    1.5,
    limit=-0.5,
    complaint="the mean image is not the model's; check its size, inclination, position angle and "
    "emission, or add these to inference.fit",
)
_OWN_BAND = (replace(BAND_NUISANCE, start=1),)
_TOO_SMOOTH = "the source is far smoother than the model; check its size, or fit the scales too"
_SMOOTHING = replace(STENCIL_NUISANCES[0], limit=2.5, complaint=_TOO_SMOOTH), STENCIL_NUISANCES[1]


def band_of(job: Job, grid: Grid, mean: Array) -> Band:
    """From the model's time scales where the light is."""
    r = np.maximum(radii_holding(grid, mean, [0.15, 0.9]), grid.x.step)[None, :, None]
    model = checked_model(job.search.config_at(job.search.middle), grid)
    tensor = model.tensor(grid.t.nodes[:1, None, None], r, 0 * r)
    rate, time = np.broadcast_arrays(np.hypot(tensor.vx, tensor.vy) / r, tensor.time)
    top = np.max(_PER_TURN * rate + _PER_MEMORY / time)
    frame = grid.t.step if job.config.field.scheme == "polar" else 2 / top
    return Band(top, _FINEST / time.max(), _TAIL * top, frame)


def fit_sky(
    job: Job,
    records: Callable[[Size, Levels], Records],
    disk: DiskOf,
    band: Band,
    noises: tuple[Nuisance, ...],
    is_noiseless: bool = False,
) -> Found:
    """`disk` is on rings. The stencil's own takes over from it if the job asks for that."""
    search, levels = job.search, {nuisance.name: nuisance.start for nuisance in noises}
    scheme = _OWN_BAND if job.config.field.scheme == "polar" else _SMOOTHING
    nyquist = (1 - 1e-6) * np.pi / job.grid.t.step  # The harmonic there has no sense of its own.
    sampled = replace(band, top=min(band.top, nyquist), tail=min(band.tail, nyquist))

    def likelihood(size: Size, uses_stencil: bool) -> tuple[Records, SkyLikelihood]:
        numbers = job.settings.modes or size.numbers
        size = replace(
            size,
            numbers=numbers if size is FINE else min(numbers, size.numbers),
            harmonics=size.harmonics + _MORE_HARMONICS * is_noiseless,
        )
        some = records(size, levels)
        if uses_stencil:
            fewer = replace(size, frequency_step=ROUGH.frequency_step)  # Each is a sparse solve.
            return some, SkyLikelihood(some, StencilDisk, sampled, fewer, noises)
        return some, SkyLikelihood(some, disk, band, size, (*noises, TILT_NUISANCE, *scheme))

    _, rough = likelihood(ROUGH, not job.is_axisymmetric)
    minima = explore(search, rough, MeanImageMisfit(rough.disk) if job.is_lensed else None)
    levels = dict(minima[0].point.levels)
    kept, fine = likelihood(FINE, job.uses_stencil)
    fine.tolerance = _NOISELESS if is_noiseless else _NOISY
    minima = polish(search, fine, [minimum.point for minimum in minima])
    return Found(kept.grid, fine.disk.envelope(search.config_at(minima[0].point)), fine, minima)
