"""Searching the likelihood of a movie's pixels."""

from dataclasses import replace
from functools import partial

import numpy as np

from inoisy_py.data.movie import Movie, is_imported, name_of
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Grid, describe_shape
from inoisy_py.inference.exploration import explore, polish
from inoisy_py.inference.fit_sky import STATIC_NUISANCE, band_of, fit_sky
from inoisy_py.inference.goodness import goodness_of
from inoisy_py.inference.inputs import cube_of, real_times_of, without_blends
from inoisy_py.inference.job import Found, Job
from inoisy_py.inference.objective import Nuisance
from inoisy_py.inference.parameters import value_in
from inoisy_py.inference.pixel_likelihood import PixelLikelihood, variance_guess
from inoisy_py.inference.pixels import Pixels, binned, prepare
from inoisy_py.inference.rings.annuli import FEWEST_ANNULI, Annuli
from inoisy_py.inference.rings.flat_pixels import FlatPixels
from inoisy_py.inference.search import Point
from inoisy_py.inference.sky.disks import LensedDisk
from inoisy_py.inference.sky.from_pixels import pixel_records
from inoisy_py.inference.subspace import SUBSPACE_MODES, PixelSubspace
from inoisy_py.parallel.memory import check_memory, ranks_on_this_node
from inoisy_py.parallel.team import Team
from inoisy_py.progress import log

MOST_PIXELS = 64
_HARMONICS, _SCAN_HARMONICS = 8, 3
_COPIES_OF_THE_MOVIE = 2
_FEW_ANNULI, _GOOD = 8, 0.35
_IMAGE_NUISANCES = Nuisance("scatter", -2, -10, 10, 1.5), STATIC_NUISANCE


def fit_movie(data: Movie, job: Job, team: Team) -> Found:
    neighbours = ranks_on_this_node(team)
    with team.together():
        check_memory(_COPIES_OF_THE_MOVIE * 8 * job.grid.size, neighbours)
    movie, is_brightness = cube_of(
        data, "brightness" if job.is_lensed else job.settings.data, job.grid
    )
    if movie.shape != job.grid.shape:
        raise InputError(
            f"{name_of(data)} is {describe_shape(movie.shape)}, but the config's grid is "
            f"{describe_shape(job.grid.shape)}; make them equal"
        )
    most = job.settings.pixels or MOST_PIXELS
    if not (job.uses_stencil or job.is_lensed):
        pixels = replace(
            prepare(movie, job.grid, is_brightness, most), real_times=real_times_of(data, job.grid)
        )
        if pixels.is_static:
            return Found(pixels.grid, pixels.envelope)
        if is_imported(data) and (found := _if_the_stencil_fits(pixels, job)):
            return found
        if _has_annuli(pixels):
            return _on_rings(pixels, job)
    movie, grid, notes = without_blends(data, movie, job.grid)
    if job.is_lensed:
        return replace(_through_the_lens(*binned(movie, grid, most), job), notes=notes)
    if not job.uses_stencil:
        notes.append(
            "too few whole rings about x = y = 0 are bright and resolved, so the standard stencil "
            "was fitted; check grid.x.range and grid.y.range"
        )
    return replace(_by_stencil(prepare(movie, grid, is_brightness, most), job), notes=notes)


def _has_annuli(pixels: Pixels) -> bool:
    return len(Annuli(pixels.grid, pixels.weights > 0)) >= FEWEST_ANNULI


def _if_the_stencil_fits(pixels: Pixels, job: Job) -> Found | None:
    """A small movie has too few rings to tell what a stencil has done to it, so that is tried."""
    is_small = FEWEST_ANNULI <= len(Annuli(pixels.grid, pixels.weights > 0)) < _FEW_ANNULI
    if not is_small or job.settings.likelihood != "auto" or pixels.real_times is not None:
        return None
    found = _by_stencil(pixels, job)
    assert found.objective
    squares = found.minima[0].score.squares
    fits = squares is not None and goodness_of(squares, found.objective.groupings).misfit < _GOOD
    return found if fits else None


def _on_rings(pixels: Pixels, job: Job) -> Found:
    log.info("fitting %s pixels on rings", describe_shape(pixels.grid.shape))
    rough, fine = (
        FlatPixels(
            pixels, job.search.config_at(job.search.middle), job.settings.harmonics, is_rough
        )
        for is_rough in (True, False)
    )
    places = [minimum.point.position for minimum in explore(job.search, rough)]
    # Frames that the polar scheme drew as they are have a minimum of their own.
    starts = [Point(place, levels) for place in places for levels in ({}, {"band": 1.0})]
    return Found(pixels.grid, pixels.envelope, fine, polish(job.search, fine, starts))


def _by_stencil(pixels: Pixels, job: Job) -> Found:
    search, settings, found = job.search, job.settings, Found(pixels.grid, pixels.envelope)
    log.info(
        "fitting %s pixels by the stencil's %s", describe_shape(pixels.grid.shape), settings.method
    )
    if pixels.is_static:
        return found
    if job.subspace:
        objective = PixelSubspace(pixels, settings.modes or SUBSPACE_MODES)
        return replace(found, objective=objective, minima=explore(search, objective))
    typical, harmonics = search.config_at(search.middle), settings.harmonics or _HARMONICS
    guess = variance_guess(pixels, typical)
    rough, fine = (
        PixelLikelihood(pixels, n, guess) for n in (min(harmonics, _SCAN_HARMONICS), harmonics)
    )
    if job.is_axisymmetric and _has_annuli(pixels):
        # Rings allow for the stencil well enough to find its valleys, at a fiftieth of the cost.
        guide = FlatPixels(pixels, typical, None, is_rough=True)
        minima = polish(search, rough, [minimum.point for minimum in explore(search, guide)])
    else:
        minima = explore(search, rough)
    return replace(found, objective=fine, minima=polish(search, fine, [m.point for m in minima]))


def _through_the_lens(movie: Array, grid: Grid, job: Job) -> Found:
    log.info("fitting %s pixels through the lens", describe_shape(grid.shape))
    mean = np.maximum(movie.mean(axis=0), 0)
    if not movie.std(axis=0).max() > 1e-6 * mean.max() > 0:
        return Found(grid, mean)
    band, disk = (
        band_of(job, grid, mean),
        partial(LensedDisk, value_in(job.config, "position_angle") or 0),
    )
    found = fit_sky(
        job,
        lambda size, _: pixel_records(movie, grid, band.top, size),
        disk,
        band,
        _IMAGE_NUISANCES,
        is_noiseless=True,
    )
    assert found.envelope is not None
    return replace(found, envelope=found.envelope / grid.cell_area)
