"""The story of `infer`: choose a likelihood, search it, and judge what the data can tell."""

import math

from inoisy_py.config.inference import InferenceConfig
from inoisy_py.config.models import Thick
from inoisy_py.config.schema import Config
from inoisy_py.data.fit import Fit
from inoisy_py.data.movie import Movie, is_imported, is_traced
from inoisy_py.data.observation import Observation
from inoisy_py.errors import InputError
from inoisy_py.grid import Grid
from inoisy_py.inference.checkpoint import Checkpoint
from inoisy_py.inference.fit_movie import MOST_PIXELS, fit_movie
from inoisy_py.inference.fit_observation import fit_observation
from inoisy_py.inference.job import Job
from inoisy_py.inference.parameters import parameters_of
from inoisy_py.inference.result import as_fit
from inoisy_py.inference.rings.model import is_axisymmetric
from inoisy_py.inference.search import Search
from inoisy_py.inference.verdict import judge
from inoisy_py.parallel.team import Team
from inoisy_py.progress import log


def fit(
    data: Movie | Observation, config: Config, team: Team, checkpoint: Checkpoint | None
) -> Fit:
    """Collective. With a checkpoint, a scan that is stopped can go on."""
    settings, grid = config.inference or InferenceConfig(), config.grid.build().cartesian()
    if isinstance(config.model, Thick) or config.grid.theta:
        raise InputError(
            "inference fits a thin disk, and this is a volume's model; for its images or "
            "visibilities, name one with --set model.kind=relativistic_disk field.alpha=2"
        )
    if grid.present != (0, 1, 2) or min(grid.shape) < 5:
        raise InputError("inference needs the axes (t, x, y), with 5 or more points along each")
    search = Search(config, parameters_of(config, settings), team, checkpoint)
    with team.together():
        job = _job(data, search, settings, grid)
    log.info("unknowns: %s", ", ".join(p.name for p in search.parameters))
    found = (
        fit_observation(data, job) if isinstance(data, Observation) else fit_movie(data, job, team)
    )
    return as_fit(judge(job, found), job, found, data if _is_ours(data) else None, data.path)


def _is_ours(data: Movie | Observation) -> bool:
    """Whether its stored config says how it was made."""
    if isinstance(data, Movie):
        return not is_imported(data)
    return bool(data.config) and data.config.get("inference", {}).get("likelihood") != "rings"


def _job(data: Movie | Observation, search: Search, settings: InferenceConfig, grid: Grid) -> Job:
    config, names = search.config, {p.name for p in search.parameters if p.is_of_the_view}
    has_rings = is_axisymmetric(search.config_at(search.middle), grid)
    can_lens = has_rings and settings.method != "subspace" and settings.likelihood != "stencil"
    wants_lens = _wants_lens(data, config, names) if settings.lens is None else settings.lens
    is_lensed = wants_lens and can_lens
    if config.model.kind == "relativistic_disk":
        names -= {"spin"}
    if (names or settings.lens) and not is_lensed:
        raise InputError(
            f"inference: {' and '.join(sorted(names)) or 'the lens'} needs a fit through the lens, "
            "with an axisymmetric model, method: likelihood and likelihood: rings"
        )
    if wants_lens and not is_lensed:
        log.warning("the data are ray traced, but the fitted model is flat and unlensed")
    if settings.likelihood == "rings" and not has_rings and _is_asked_for(data):
        raise InputError("inference.likelihood: rings needs an axisymmetric model; use stencil")
    # Binned, a finer stencil is nearer to the equation than to the stencil of the bins.
    is_own_stencil = (
        _is_ours(data)
        and config.field.scheme == "standard"
        and (isinstance(data, Observation) or "config" in data.meta)  # The C code has its own.
        and math.prod(grid.shape[1:]) <= (settings.pixels or MOST_PIXELS) ** 2
    )
    stencil = {"auto": is_own_stencil, "stencil": True, "rings": False}[settings.likelihood]
    uses_stencil = not is_lensed and (stencil or not has_rings or settings.method == "subspace")
    if uses_stencil and config.field.scheme == "adapted":
        log.warning(
            "the fit models the standard stencil, which is smoother than an adapted field, so its "
            "scales and errors may be off; only an axisymmetric model is fitted without it"
        )
    return Job(config, settings, search, grid, has_rings, uses_stencil, is_lensed)


def _is_asked_for(data: Movie | Observation) -> bool:
    """`observe` stores the same choice with someone else's movie."""
    return data.config.get("inference", {}).get("likelihood") != "rings"


def _wants_lens(data: Movie | Observation, config: Config, fitted: set[str]) -> bool:
    if fitted - {"spin"}:
        return True
    if not _is_ours(data):
        return bool(fitted or config.camera or config.black_hole)
    if isinstance(data, Movie):
        return is_traced(data)
    # A field's config may have a camera too, but then its envelope is what was observed.
    return "camera" in data.config and data.config.get("inference", {}).get("envelope") == "recover"
