"""A finished search: its status, and what there is to say about it."""

import math
from dataclasses import dataclass, field

import numpy as np

from inoisy_py.grid import Array
from inoisy_py.inference.descent import Minimum
from inoisy_py.inference.goodness import Goodness, goodness_of
from inoisy_py.inference.job import Found, Job
from inoisy_py.inference.objective import FLOOR_NUISANCE, Objective
from inoisy_py.inference.parameters import value_in
from inoisy_py.inference.rings.model import profile_of
from inoisy_py.inference.search import Point, Search
from inoisy_py.inference.sky.records import radii_holding
from inoisy_py.inference.uncertainty import Uncertainty, uncertainty_of

# In −2 ln(likelihood). A signal must beat plain noise, and the best node the worst, by the first;
# a second minimum within the second is a rival.
_EVIDENCE, _RIVAL = 25.0, 9.0
# The subspace loss has no such scale: the modes must hold this share of the data.
_SUBSPACE_SHARE = 0.05
# A misfit counts if chance gives it less often than this.
_CHANCE = 1e-4
# In standard deviations: the sense of rotation must hold this far from the best fit.
_SURE = 2.0


@dataclass(frozen=True)
class Verdict:
    status: str
    values: dict[str, float | None]
    errors: dict[str, float | None]
    notes: list[str]
    amplitude: float = 0.0
    goodness: Goodness | None = None
    rotation: str | None = None
    rivals: list[dict[str, float]] = field(default_factory=list)
    # Of the values, in the order of the parameters.
    correlation: Array | None = None


def judge(job: Job, found: Found) -> Verdict:
    search, objective = job.search, found.objective
    if objective is None:
        return _unconstrained(search, ["the data do not vary in time", *found.notes])
    best, names = found.minima[0], [p.name for p in search.parameters]
    squares = best.score.squares
    goodness = None if squares is None else goodness_of(squares, objective.groupings)
    exceeded = [n for n in objective.nuisances if best.point.levels[n.name] > n.limit]
    why_not = _why_there_is_no_signal(search, objective, best)
    uncertainty = (
        None if why_not or not goodness else uncertainty_of(search, objective, best, goodness)
    )
    if why_not or (uncertainty and not any(uncertainty.errors)):
        # Noise alone is all floor, and that is no fault of the model's.
        causes = [nuisance.complaint for nuisance in exceeded if nuisance is not FLOOR_NUISANCE]
        notes = [why_not or "the loss has no clear minimum", *causes, *found.notes]
        return _unconstrained(search, notes, goodness)

    complaints = [nuisance.complaint for nuisance in exceeded]
    if goodness and goodness.misfit > objective.tolerance.misfit and goodness.chance < _CHANCE:
        complaints.append(
            f"the data's power is {math.expm1(goodness.misfit):.0%} off the model's; check the "
            "grid's ranges, or add the model's scales to inference.fit"
        )
    rivals = [m for m in found.minima[1:] if m.score.loss - best.score.loss < _RIVAL]
    return Verdict(
        "poor-fit" if complaints else "ambiguous" if rivals else "constrained",
        dict(search.values(best.point)),
        dict(zip(names, uncertainty.errors, strict=True)) if uncertainty else dict.fromkeys(names),
        [*_notes_on_parameters(search, best, uncertainty), *complaints, *found.notes],
        float(best.score.amplitude),
        goodness,
        None if complaints else _rotation(job, found, [best, *rivals], uncertainty),
        [search.values(m.point) | {"excess_loss": m.score.loss - best.score.loss} for m in rivals],
        uncertainty.correlation if uncertainty else None,
    )


def _unconstrained(search: Search, notes: list[str], goodness: Goodness | None = None) -> Verdict:
    nothing: dict[str, float | None] = {p.name: None for p in search.parameters}
    return Verdict("unconstrained", nothing, nothing, notes, goodness=goodness)


def _why_there_is_no_signal(search: Search, objective: Objective, best: Minimum) -> str | None:
    plain = objective.loss_without_signal(search.config_at(best.point), best.point.levels)
    needed = _EVIDENCE if objective.is_likelihood else _SUBSPACE_SHARE * plain
    if plain - best.score.loss < needed:
        return "the model fits no better than noise alone does"
    is_flat = np.ptp(search.surface[np.isfinite(search.surface)]) < _RIVAL
    return "the loss surface is flat" if is_flat else None


def _notes_on_parameters(
    search: Search, best: Minimum, uncertainty: Uncertainty | None
) -> list[str]:
    notes = (
        [] if uncertainty else ["the subspace loss is not a likelihood, and gives no uncertainties"]
    )
    for n, (p, position) in enumerate(zip(search.parameters, best.point.position, strict=True)):
        if not p.periodic and not 1e-6 < position < p.points - 1 - 1e-6:
            notes.append(f"{p.name} is at the end of its range; widen inference.fit.{p.name}.range")
        elif uncertainty and uncertainty.errors[n] is None:
            notes.append(f"the data do not constrain {p.name}")
    return notes


def _rotation(
    job: Job, found: Found, minima: list[Minimum], uncertainty: Uncertainty | None
) -> str | None:
    """On the sky, where the light is; None unless all that fits about as well agrees."""
    if not job.is_axisymmetric:
        return None
    places = [minimum.point.position for minimum in minima]
    if uncertainty:
        offsets = _SURE * np.diag(uncertainty.spreads)
        lasts = [np.inf if p.periodic else p.points - 1 for p in job.search.parameters]
        firsts = np.where(np.isinf(lasts), -np.inf, 0)
        places += list(np.clip(places[0] + np.vstack([offsets, -offsets]), firsts, lasts))
    light = np.ones(found.grid.shape[1:]) if found.envelope is None else found.envelope
    radius, senses = np.maximum(radii_holding(found.grid, light, [0.5]), found.grid.x.step), set()
    for config in (job.search.config_at(Point(place)) for place in places):
        flow = profile_of(config, found.grid).at(radius)
        from_below = job.is_lensed and (value_in(config, "inclination") or 0) > 90
        turns = np.sign(flow.vy) * (np.abs(flow.vy) > 1e-9 * np.abs(flow.vx))
        senses.add(turns.item() * (-1 if from_below else 1))
    return {1: "counter-clockwise", -1: "clockwise"}.get(senses.pop()) if len(senses) == 1 else None
