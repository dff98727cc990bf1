"""Searching the likelihood of visibilities."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from inoisy_py.config.observation import DEFAULT_FLUX, Gains, ObservationConfig
from inoisy_py.data.observation import Observation
from inoisy_py.data.sky import MICROARCSECOND, field_of_view, pixel_size
from inoisy_py.grid import Array, Axis, Grid, centred_axis
from inoisy_py.inference.envelope import recover_envelope
from inoisy_py.inference.exploration import explore, polish
from inoisy_py.inference.fit_sky import STATIC_NUISANCE, band_of, fit_sky
from inoisy_py.inference.job import Found, Job
from inoisy_py.inference.objective import Nuisance
from inoisy_py.inference.parameters import value_in, with_values
from inoisy_py.inference.sky.disks import FlatDisk, LensedDisk
from inoisy_py.inference.sky.from_visibilities import visibility_records
from inoisy_py.inference.sky.likelihood import DiskOf
from inoisy_py.inference.sky.ring_images import RingImages, flat_images, lensed_images
from inoisy_py.inference.sky.self_calibration import calibrated, calibrated_on_a_disk, lacks_phases
from inoisy_py.inference.subspace import SUBSPACE_MODES, VisibilitySubspace
from inoisy_py.inference.visibilities import Visibilities
from inoisy_py.interferometry.observe import settings_for
from inoisy_py.progress import log
from inoisy_py.simulation.envelopes import envelope as configured_envelope

_FEWEST_PIXELS, _MOST_PIXELS, _PIXELS_PER_FRINGE = 32, 64, 7
# The noise that stands for variability, over the flux: before any is fitted, and after.
_VARIABILITY = (0.03, 0.01)
_ALTERNATIONS = 2
_ZERO_SPACING = 1e8
# In radians of the band's highest frequency: rows this close in time are simultaneous.
_INSTANT = 1.5
# As an rms: of a gain's logarithm or phase; and of the noise that is not thermal, over the flux.
_LARGEST_GAIN_ERROR, _LARGEST_SCATTER = 0.5, 0.025
_RINGS, _ANGLES = 24, 48
_SELF_CALIBRATED = "no image fits the phases, so they were self-calibrated on a steady disk"
_GAIN_TRIES = tuple(2 * math.log(rms) for rms in (0.003, 0.03, 0.1, 0.3))


def fit_observation(observation: Observation, job: Job) -> Found:
    settings, ours = job.settings, bool(observation.config)
    observation, sky = _on_the_sky(observation, job.config.observation or ObservationConfig())
    short = np.hypot(observation.u, observation.v) < _ZERO_SPACING
    flux = sky.flux or DEFAULT_FLUX
    if short.any() and not ours:
        flux = float(np.abs(observation.visibility[short]).mean())
    recover = (
        job.is_lensed
        or settings.envelope == "recover"
        or (settings.envelope == "auto" and not ours)
    )
    grid, seen_as = _grid_for(observation, sky, job), sky
    if "position_angle" in job.search.values(job.search.middle):
        seen_as = sky.model_copy(update={"position_angle": 0.0})
    pixel = pixel_size(job.grid, sky) * (ours and sky.pixel == "triangle")
    arrange = partial(
        Visibilities, observation, grid, seen_as, flux, settings.noise_floor, pixel=pixel
    )
    data = arrange(grid.t.step / 4)
    log.info(
        "fitting %d visibilities %s, with the envelope %s",
        len(observation),
        "through the lens"
        if job.is_lensed
        else f"by the stencil's {settings.method}"
        if job.uses_stencil
        else "on rings",
        "recovered" if recover else "given",
    )
    mean = recover_envelope(data, data.values, _VARIABILITY[0])
    is_uncalibrated = not job.subspace and lacks_phases(data, mean)
    if not recover:
        mean = configured_envelope(job.config, grid)
        mean = flux * mean / mean.sum()
    if job.subspace:
        return replace(_by_subspace(data, mean, recover, job), sky=sky.completed())

    if is_uncalibrated and recover:
        values = calibrated_on_a_disk(data, _views(job, grid, seen_as.position_angle))
        mean = recover_envelope(data, values, _VARIABILITY[0])
    band = band_of(job, grid, mean)
    data = arrange(_INSTANT / band.top)
    if is_uncalibrated:
        data.values = calibrated(data, data.transform(mean))
    disk: DiskOf = partial(LensedDisk, seen_as.position_angle) if job.is_lensed else FlatDisk
    noises = _noises(
        settings.noise_floor, sky.gains or Gains(), recover and not job.is_lensed, is_uncalibrated
    )
    found = fit_sky(
        job, lambda size, levels: visibility_records(data, mean, levels, size), disk, band, noises
    )
    return replace(found, sky=sky.completed(), notes=[_SELF_CALIBRATED] * is_uncalibrated)


def _views(job: Job, grid: Grid, upwards: float) -> Iterator[RingImages]:
    """At each node of the inclination and the position angle; or the one flat view."""
    search, outermost = job.search, 0.55 * grid.x.length
    if not job.is_lensed:
        yield flat_images(np.geomspace(0.08 * outermost, outermost, _RINGS), _ANGLES)
        return
    nodes, middle = (
        {p.name: p.nodes for p in search.parameters if p.is_of_the_view},
        search.config_at(search.middle),
    )
    for inclination in nodes.get("inclination", [value_in(middle, "inclination") or 0]):
        images = lensed_images(
            with_values(middle, {"inclination": inclination}), outermost, _RINGS, _ANGLES
        )
        yield from (
            images.turned(angle - upwards) for angle in nodes.get("position_angle", [upwards])
        )


def _on_the_sky(data: Observation, sky: ObservationConfig) -> tuple[Observation, ObservationConfig]:
    if not data.config:  # The user's hours may stand, but not a day other than that of the data.
        found = settings_for(data, sky)
        hours = sky.hours if "hours" in sky.model_fields_set else found.hours
        return data, found.model_copy(update={"hours": hours})
    # A file counts time from the day of its first row.
    return replace(data, time=data.time + 24 * (data.mjd - sky.days[0]), mjd=sky.days[0]), sky


def _grid_for(data: Observation, sky: ObservationConfig, job: Job) -> Grid:
    """Over the config's part of the sky, with the pixels that the longest baseline needs."""
    grid, axes = job.grid, []
    fringes = np.hypot(data.u, data.v).max() * field_of_view(grid, sky) * MICROARCSECOND
    most = int(
        np.clip(_PIXELS_PER_FRINGE * fringes / (1 + job.subspace), _FEWEST_PIXELS, _MOST_PIXELS)
    )
    if job.uses_stencil and not job.subspace:
        most = _MOST_PIXELS
    for axis in grid.axes[1:]:
        points = min(axis.points, job.settings.pixels or most)
        start = axis.start + (axis.length / points - axis.step) / 2
        axes.append(Axis(points, start, start + axis.length, axis.boundary))
        if job.is_lensed:  # The black hole is at the phase centre.
            axes[-1] = centred_axis(job.settings.pixels or most, axis.length / 2, axis.boundary)
    return Grid.of(grid.t, *axes)


def _noises(
    floor: float, gains: Gains, is_mean_free: bool, are_phases_free: bool
) -> tuple[Nuisance, ...]:
    """Logarithms of variances. What was made from the data must be left free."""
    scatter = 2 * math.log(max(floor, 1e-4))

    def gain(name: str, rms: float) -> Nuisance:
        start, limit = 2 * math.log(np.clip(rms, 0.01, 0.3)), 2 * math.log(_LARGEST_GAIN_ERROR)
        complaint = "the stations' gains are too far off to be allowed for; calibrate the data"
        return Nuisance(name, start, -13, 0, 1.5, _GAIN_TRIES, limit, complaint)

    too_noisy = (
        "the data scatter far more than their errors say; check observation.scattering and the "
        "sizes, or raise inference.noise_floor"
    )
    return (
        Nuisance(
            "scatter",
            scatter,
            scatter - 4,
            max(scatter, 0),
            1.5,
            (),
            max(scatter + 3, 2 * math.log(_LARGEST_SCATTER)),
            too_noisy,
        ),
        gain("gain_amplitude", gains.amplitude),
        Nuisance("gain_phase", 1, 0.9, 1, 1)
        if are_phases_free
        else gain("gain_phase", math.radians(gains.phase) / 3**0.5),
        Nuisance("static", 1, 0, 4, 1.5) if is_mean_free else STATIC_NUISANCE,
    )


def _by_subspace(data: Visibilities, envelope: Array, recover: bool, job: Job) -> Found:
    search, modes = job.search, job.settings.modes or SUBSPACE_MODES
    minima = explore(search, objective := VisibilitySubspace(data, envelope, modes))
    for _ in range(_ALTERNATIONS * recover):
        moving = objective.moving_part(search.config_at(minima[0].point))
        envelope = recover_envelope(data, data.values - moving, _VARIABILITY[1], envelope)
        objective = VisibilitySubspace(data, envelope, modes)
        minima = polish(search, objective, [minimum.point for minimum in minima])
    return Found(data.grid, envelope, objective, minima)
