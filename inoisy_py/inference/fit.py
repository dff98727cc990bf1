"""The story of `infer`: scan, refine, and judge what the data can tell."""

from dataclasses import dataclass, replace

import numpy as np

from inoisy_py.config.inference import InferenceConfig
from inoisy_py.config.observation import DEFAULT_FLUX, ObservationConfig
from inoisy_py.config.schema import Config
from inoisy_py.data.fit import Fit
from inoisy_py.data.movie import Movie, is_traced, name_of
from inoisy_py.data.observation import Observation
from inoisy_py.data.sky import MICROARCSECOND, field_of_view
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis, Grid, describe_shape
from inoisy_py.inference.checkpoint import Checkpoint
from inoisy_py.inference.envelope import recover_envelope
from inoisy_py.inference.inputs import cube_of, without_blends
from inoisy_py.inference.objective import Objective
from inoisy_py.inference.operators import Operators
from inoisy_py.inference.parameters import parameters_of
from inoisy_py.inference.pixel_likelihood import PixelLikelihood
from inoisy_py.inference.pixels import Pixels, prepare
from inoisy_py.inference.result import Verdict, as_fit, judge, no_signal
from inoisy_py.inference.search import Minimum, Search
from inoisy_py.inference.subspace import PixelSubspace, VisibilitySubspace
from inoisy_py.inference.visibilities import Visibilities
from inoisy_py.inference.visibility_likelihood import VisibilityLikelihood
from inoisy_py.interferometry.observe import settings_for
from inoisy_py.parallel.memory import check_memory, ranks_on_this_node
from inoisy_py.parallel.team import Team
from inoisy_py.progress import log
from inoisy_py.simulation.envelopes import envelope as configured_envelope

_SUBSPACE_MODES, _SEEN_MODES = 60, 1400
_PIXEL_HARMONICS, _SCAN_HARMONICS, _VISIBILITY_HARMONICS = 8, 3, 32
# The harmonics and modes that are enough for a scan of visibilities.
_SCAN_SIZES = (12, 500)
_FEWEST_PIXELS, _MOST_PIXELS, _PIXELS_PER_FRINGE = 32, 64, 4
# The noise that stands for variability, over the flux: before any is fitted, and after.
_VARIABILITY = (0.03, 0.01)
_ALTERNATIONS = 2
_COPIES_OF_THE_MOVIE = 2
_ZERO_SPACING = 1e8
_CANDIDATES, _MOST_STEPS, _OUT_OF_THE_RACE = 3, 8, 40.0
_ROUGHER_THAN_THE_MODEL = (
    "the fit models the standard stencil, and a polar field has finer features, so the angles can "
    "be tens of degrees off, whatever their errors say; trust only fits to standard fields"
)


@dataclass(frozen=True)
class _Job:
    config: Config
    settings: InferenceConfig
    search: Search
    checkpoint: Checkpoint | None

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

    def refined(
        self, objective: Objective, starts: list[Array], balanced: bool = True
    ) -> list[Minimum]:
        """Best first, without those that are too far behind to catch up."""
        search, steps = self.search, 2 if self.subspace else _MOST_STEPS
        if len(starts) > 1:
            trials = [search.refine(objective, start, 2, balanced=False) for start in starts]
            starts = [trial.point for trial in _contenders(trials, search)]
        return _contenders(
            [search.refine(objective, start, steps, balanced) for start in starts], search
        )


def _contenders(minima: list[Minimum], search: Search) -> list[Minimum]:
    kept: list[Minimum] = []
    for minimum in sorted(minima, key=lambda minimum: minimum.score.loss):
        close = not kept or minimum.score.loss - kept[0].score.loss < _OUT_OF_THE_RACE
        if close and all(search.apart(minimum, other) for other in kept):
            kept.append(minimum)
    return kept


def fit(
    data: Movie | Observation, config: Config, team: Team, checkpoint: Checkpoint | None
) -> Fit:
    """Collective. With a checkpoint, a scan that is stopped can go on."""
    if isinstance(data, Movie) and is_traced(data):
        log.warning("%s is ray traced, but the fitted model is flat and unlensed", name_of(data))
    verdict = _fit(data, config, team, checkpoint)
    if config.field.scheme == "polar":
        verdict = replace(verdict, notes=[*verdict.notes, _ROUGHER_THAN_THE_MODEL])
    return as_fit(verdict, config, str(data.path.resolve()) if data.path else "in memory")


def _fit(
    data: Movie | Observation, config: Config, team: Team, checkpoint: Checkpoint | None
) -> Verdict:
    settings, grid = config.inference or InferenceConfig(), config.grid.build().cartesian()
    if grid.present != (0, 1, 2) or min(grid.shape) < 5:
        raise InputError("inference needs the axes (t, x, y), with 5 or more points along each")
    job = _Job(config, settings, Search(config, parameters_of(config, settings), team), checkpoint)
    log.info("unknowns: %s", ", ".join(p.name for p in job.search.parameters))
    if isinstance(data, Observation):
        return _fit_visibilities(data, bool(data.config), job, grid)
    neighbours = ranks_on_this_node(team)
    with team.together():
        check_memory(_COPIES_OF_THE_MOVIE * 8 * grid.size, neighbours)
    movie, is_brightness = cube_of(data, settings.data, grid)
    if movie.shape != grid.shape:
        raise InputError(
            f"{name_of(data)} is {describe_shape(movie.shape)}, but the config's grid is "
            f"{describe_shape(grid.shape)}; make them equal"
        )
    movie, grid, notes = without_blends(data, movie, grid)
    verdict = _fit_pixels(prepare(movie, grid, is_brightness, settings.pixels or _MOST_PIXELS), job)
    return replace(verdict, notes=[*verdict.notes, *notes])


def _fit_pixels(pixels: Pixels, job: _Job) -> Verdict:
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
    starts = (
        starts
        if job.subspace
        else [minimum.point for minimum in job.refined(coarse, starts, balanced=False)]
    )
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


def _fit_visibilities(observation: Observation, ours: bool, job: _Job, grid: Grid) -> Verdict:
    settings, search = job.settings, job.search
    sky = job.config.observation or ObservationConfig()
    if not ours:  # The user's hours may stand, but not a day other than that of the data.
        found = settings_for(observation, sky)
        hours = sky.hours if "hours" in sky.model_fields_set else found.hours
        sky = found.model_copy(update={"hours": hours})
    elif observation.mjd != sky.days[0]:  # A file counts time from the day of its first row.
        time = observation.time + 24 * (observation.mjd - sky.days[0])
        observation = replace(observation, time=time, mjd=sky.days[0])
    short = np.hypot(observation.u, observation.v) < _ZERO_SPACING
    flux = sky.flux or DEFAULT_FLUX
    if short.any() and not ours:
        flux = float(np.abs(observation.visibility[short]).mean())
    recover = settings.envelope == "recover" or (settings.envelope == "auto" and not ours)
    fringes = (
        np.hypot(observation.u, observation.v).max() * field_of_view(grid, sky) * MICROARCSECOND
    )
    pixels = settings.pixels or min(
        max(round(_PIXELS_PER_FRINGE * fringes), _FEWEST_PIXELS), _MOST_PIXELS
    )
    data = Visibilities(observation, _resampled(grid, pixels), sky, flux, settings.noise_floor)
    log.info(
        "fitting %d visibilities by %s, with the envelope %s",
        len(observation),
        settings.method,
        "recovered" if recover else "given",
    )

    def objective_for(
        envelope: Array, rough: bool = False
    ) -> VisibilitySubspace | VisibilityLikelihood:
        if job.subspace:
            return VisibilitySubspace(data, envelope, settings.modes or _SUBSPACE_MODES)
        sizes = settings.harmonics or _VISIBILITY_HARMONICS, settings.modes or _SEEN_MODES
        harmonics, modes = map(min, sizes, _SCAN_SIZES) if rough else sizes
        return VisibilityLikelihood(
            data, envelope, search.typical_models(data.grid), harmonics, modes
        )

    if recover:
        envelope = recover_envelope(data, data.values, _VARIABILITY[0])
    else:
        envelope = configured_envelope(job.config, data.grid)
        envelope = flux * envelope / envelope.sum()
    objective = objective_for(envelope, rough=True)
    losses, starts = job.survey(objective)
    minima = job.refined(objective, starts)
    for _ in range(_ALTERNATIONS if recover else int(not job.subspace)):
        if recover:
            best = minima[0].point
            moving = objective.moving_part(search.operators(data.grid, best), best[-1])
            envelope = recover_envelope(data, data.values - moving, _VARIABILITY[1], envelope)
        objective = objective_for(envelope)
        minima = job.refined(objective, [minimum.point for minimum in minima])
    return replace(judge(search, objective, losses, minima, envelope), sky=sky.completed())
