"""The story of `inoisy infer`: scan, refine, and judge what the data can tell."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from inoisy_py.config.inference import InferenceConfig
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.fields.envelopes import envelope as configured_envelope
from inoisy_py.grid import Array, Axis, Grid, describe_shape
from inoisy_py.inference.checkpoint import Checkpoint
from inoisy_py.inference.data import Data
from inoisy_py.inference.envelope import recover_envelope
from inoisy_py.inference.objective import Objective
from inoisy_py.inference.operators import Operators
from inoisy_py.inference.parameters import parameters_of
from inoisy_py.inference.pixel_likelihood import PixelLikelihood
from inoisy_py.inference.pixels import Pixels, prepare
from inoisy_py.inference.result import Fit, judge, no_signal
from inoisy_py.inference.search import Minimum, Search
from inoisy_py.inference.subspace import PixelSubspace, VisibilitySubspace
from inoisy_py.inference.visibilities import Visibilities
from inoisy_py.inference.visibility_likelihood import VisibilityLikelihood
from inoisy_py.interferometry.observation import Observation
from inoisy_py.interferometry.observe import settings_of
from inoisy_py.parallel.team import Team
from inoisy_py.progress import log

_SUBSPACE_MODES, _SEEN_MODES = 60, 800
_PIXEL_HARMONICS, _SCAN_HARMONICS, _VISIBILITY_HARMONICS = 8, 3, 20
# An array resolves little, so its scan can use a coarse model.
_SCAN_PIXELS = 32
# The noise that stands for variability, over the flux: before any is fitted, and after.
_VARIABILITY = (0.03, 0.01)
_ALTERNATIONS = 2
_ZERO_SPACING = 1e8
_CANDIDATES = 3


@dataclass(frozen=True)
class _Job:
    config: Config
    settings: InferenceConfig
    search: Search
    checkpoint: Checkpoint

    @property
    def subspace(self) -> bool:
        return self.settings.method == "subspace"

    def survey(self, objective: Objective) -> tuple[Array, list[Array]]:
        """The loss at every node, and the points to refine from."""
        balance = self.search.best_balance(objective, (np.array(self.search.shape) - 1) / 4)
        losses = self.search.scan(objective, balance, self.checkpoint)
        nodes = self.search.local_minima(losses)[:_CANDIDATES]
        # A coarse scan can misjudge a minimum by a good part of its whole range.
        close = [
            n
            for n in nodes
            if losses[tuple(n.astype(int))] - losses.min()
            <= 0.25 * (np.median(losses) - losses.min()) + 10
        ]
        return losses, [
            np.append(node, self.search.best_balance(objective, node)) for node in close
        ]

    def refined(self, objective: Objective, starts: list[Array]) -> list[Minimum]:
        minima = [
            self.search.refine(objective, start, 2 if self.subspace else 10) for start in starts
        ]
        return sorted(minima, key=lambda minimum: minimum.score.loss)


def fit(data: Data, config: Config, team: Team, checkpoint: Checkpoint) -> Fit:
    settings, grid = config.inference or InferenceConfig(), config.grid.build()
    if grid.present != (0, 1, 2) or grid.t.points < 5:
        raise InputError("inference needs a grid on (t, x, y) with 5 or more frames")
    job = _Job(config, settings, Search(config, parameters_of(config, settings), team), checkpoint)
    if data.observation is not None:
        return _fit_visibilities(data.observation, bool(data.observation.config), job, grid)
    movie, is_brightness = data.movie(settings.data)
    if movie.shape != grid.shape:
        raise InputError(
            f"{data.path} is {describe_shape(movie.shape)}, but the config's grid is {describe_shape(grid.shape)}; make them equal"
        )
    return _fit_pixels(prepare(movie, grid, is_brightness, settings.pixels), job)


def _fit_pixels(pixels: Pixels, job: _Job) -> Fit:
    log.info("fitting %s pixels by %s", describe_shape(pixels.grid.shape), job.settings.method)
    if pixels.is_static:
        return no_signal(job.search, pixels.grid, pixels.envelope)
    if job.subspace:
        coarse: Objective = PixelSubspace(pixels, job.settings.modes or _SUBSPACE_MODES)
        fine = coarse
    else:
        harmonics, guess = (
            job.settings.harmonics or _PIXEL_HARMONICS,
            _variance_guess(pixels, job.config),
        )
        coarse, fine = (
            PixelLikelihood(pixels, count, guess)
            for count in (min(harmonics, _SCAN_HARMONICS), harmonics)
        )
    losses, starts = job.survey(coarse)
    starts = starts if job.subspace else [minimum.point for minimum in job.refined(coarse, starts)]
    return judge(job.search, fine, losses, job.refined(fine, starts), pixels.envelope)


def _variance_guess(pixels: Pixels, config: Config) -> float:
    """The data's power in the first harmonic over the model's, from a few draws of that."""
    operators, seen = Operators(config, pixels.grid), pixels.weights > 0
    noise = np.random.default_rng(0).standard_normal((len(seen), 8)) * operators.noise[:, None]
    draws = operators.factors(1).solve(noise + 0j)
    power = np.median(np.max(np.abs(pixels.harmonics[1:4, seen]), axis=0) ** 2)
    return float(max(power, 1e-200) / np.median(np.abs(draws[seen]) ** 2))


def _resampled(grid: Grid, most: int) -> Grid:
    """With at most that many pixels a side, over the same part of the sky."""
    axes = []
    for axis in grid.axes[1:]:
        points = min(axis.points, most)
        start = axis.start + (axis.length / points - axis.step) / 2
        axes.append(Axis(points, start, start + axis.length, axis.boundary))
    return Grid.of(grid.t, *axes)


def _fit_visibilities(observation: Observation, ours: bool, job: _Job, grid: Grid) -> Fit:
    settings, search = job.settings, job.search
    sky = job.config.observation or ObservationConfig()
    sky = sky if ours or "hours" in sky.model_fields_set else settings_of(observation, sky)
    short = np.hypot(observation.u, observation.v) < _ZERO_SPACING
    flux = (
        sky.flux if ours or not short.any() else float(np.abs(observation.visibility[short]).mean())
    )
    recover = settings.envelope == "recover" or (settings.envelope == "auto" and not ours)
    fine_grid = _resampled(grid, settings.pixels)
    coarse_grid = fine_grid if job.subspace else _resampled(fine_grid, _SCAN_PIXELS)
    coarse, fine = (
        Visibilities(observation, g, sky, flux, settings.noise_floor)
        for g in (coarse_grid, fine_grid)
    )
    log.info(
        "fitting %d visibilities by %s, with the envelope %s",
        len(observation),
        settings.method,
        "recovered" if recover else "given",
    )

    def envelope_for(data: Visibilities, moving: Any = None) -> Array:
        if recover:
            static = data.values if moving is None else data.values - moving
            return recover_envelope(data, static, _VARIABILITY[moving is not None])
        shape = configured_envelope(job.config, data.grid)
        return flux * shape / shape.sum()

    def objective_for(data: Visibilities, envelope: Array) -> Any:
        if job.subspace:
            return VisibilitySubspace(data, envelope, settings.modes or _SUBSPACE_MODES)
        return VisibilityLikelihood(
            data,
            envelope,
            settings.harmonics or _VISIBILITY_HARMONICS,
            settings.modes or _SEEN_MODES,
        )

    envelope = envelope_for(coarse)
    objective = objective_for(coarse, envelope)
    losses, starts = job.survey(objective)
    minima = job.refined(objective, starts)
    for data in [*[coarse] * (_ALTERNATIONS - 1) * recover, fine]:
        best = minima[0]
        envelope = envelope_for(
            data, objective.moving_part(search.operators(objective, best.point), best.point[-1])
        )
        objective = objective_for(data, envelope)
        # A minimum that is far behind now will not catch up.
        rivals = [
            m
            for m in minima
            if m.score.loss - best.score.loss < (0 if job.subspace else 50) or m is best
        ]
        minima = job.refined(objective, [minimum.point for minimum in rivals])
    return replace(judge(search, objective, losses, minima, envelope), sky=sky)
