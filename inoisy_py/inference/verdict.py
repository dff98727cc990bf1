"""A finished search: how far it can be trusted."""

import math
from dataclasses import dataclass, field

import numpy as np

from inoisy_py.grid import Array
from inoisy_py.inference.descent import Descent, Minimum
from inoisy_py.inference.goodness import Goodness, covariance_of, goodness_of, shifts_by_power
from inoisy_py.inference.job import Found, Job
from inoisy_py.inference.objective import FLOOR_NUISANCE, Tolerance
from inoisy_py.inference.parameters import Parameter, is_angle, value_in
from inoisy_py.inference.rings.model import profile_of
from inoisy_py.inference.search import Point
from inoisy_py.inference.sky.records import radii_holding

# In −2 ln(likelihood). A signal must beat plain noise, and the best node the worst, by the first;
# a second minimum within the second is a rival.
_EVIDENCE, _RIVAL = 25.0, 9.0
# The subspace loss has no such scale: the modes must hold this share of the data.
_SUBSPACE_SHARE = 0.05
# A misfit counts if chance gives it less often than this.
_CHANCE = 1e-4
# A misfit of this size doubles the least error.
_MILD = 0.15
# The rings have the power of each group of data right to about this share. Scales, unlike angles,
# can hang on that alone. One that is less sure than the second share is not constrained.
_POWER_ERROR, _WIDEST_SHARE = 0.1, 0.15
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

    causes: list[str] = []

    def unconstrained(why: str, goodness: Goodness | None = None) -> Verdict:
        nothing: dict[str, float | None] = {p.name: None for p in search.parameters}
        return Verdict(
            "unconstrained",
            nothing,
            nothing,
            [why, *causes, *found.notes],
            goodness=goodness,
        )

    if objective is None:
        return unconstrained("the data do not vary in time")
    best, names = found.minima[0], [p.name for p in search.parameters]
    exceeded = [n for n in objective.nuisances if best.point.levels[n.name] > n.limit]
    # Noise alone is all floor, and that is no fault of the model's.
    causes += [nuisance.complaint for nuisance in exceeded if nuisance is not FLOOR_NUISANCE]
    squares = best.score.squares
    goodness = None if squares is None else goodness_of(squares, objective.groupings)
    plain = objective.loss_without_signal(search.config_at(best.point), best.point.levels)
    if plain - best.score.loss < (
        _EVIDENCE if objective.is_likelihood else _SUBSPACE_SHARE * plain
    ):
        return unconstrained("the model fits no better than noise alone does", goodness)
    if (
        np.nanmax(search.surface, initial=-np.inf) - np.nanmin(search.surface, initial=np.inf)
        < _RIVAL
    ):
        return unconstrained("the loss surface is flat", goodness)

    errors: list[float | None] = [None] * len(names)
    complaints = [nuisance.complaint for nuisance in exceeded]
    notes, covariance, correlation = [], None, None
    if goodness:
        covariance = covariance_of(best, Descent(search, objective), objective.groupings)
        least = _least_errors(search.parameters, best.point, objective.tolerance)
        covariance += np.diag((least * (1 + goodness.misfit / _MILD)) ** 2)
        is_scale = [not (is_angle(p.name) or p.is_of_the_view) for p in search.parameters]
        shifts = shifts_by_power(best, objective.groupings, _POWER_ERROR)
        covariance += np.diag(np.where(is_scale, shifts, 0) ** 2)
        spreads = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(spreads, spreads)
        errors = [
            float(spread) * p.step(position) if spread < _widest(p, position) else None
            for p, position, spread in zip(
                search.parameters, best.point.position, spreads, strict=True
            )
        ]
        if not any(errors):
            return unconstrained("the loss has no clear minimum", goodness)
        if goodness.misfit > objective.tolerance.misfit and goodness.chance < _CHANCE:
            complaints.append(
                f"the data's power is {math.expm1(goodness.misfit):.0%} off the model's; check the "
                "grid's ranges, or add the model's scales to inference.fit"
            )
    else:
        notes.append("the subspace loss is not a likelihood, and gives no uncertainties")
    for p, position, error in zip(search.parameters, best.point.position, errors, strict=True):
        if not p.periodic and not 1e-6 < position < p.points - 1 - 1e-6:
            notes.append(f"{p.name} is at the end of its range; widen inference.fit.{p.name}.range")
        elif goodness and error is None:
            notes.append(f"the data do not constrain {p.name}")
    rivals = [m for m in found.minima[1:] if m.score.loss - best.score.loss < _RIVAL]
    status = "poor-fit" if complaints else "ambiguous" if rivals else "constrained"
    return Verdict(
        status,
        dict(search.values(best.point)),
        dict(zip(names, errors, strict=True)),
        [*notes, *complaints, *found.notes],
        float(best.score.amplitude),
        goodness,
        None if complaints else _rotation(job, found, [best, *rivals], covariance),
        [search.values(m.point) | {"excess_loss": m.score.loss - best.score.loss} for m in rivals],
        correlation,
    )


def _widest(parameter: Parameter, position: float) -> float:
    """In steps of the scan. Beyond this error, the loss is too far from a parabola."""
    share = _WIDEST_SHARE * parameter.unit(position) / parameter.step(position)
    return min(parameter.points / 4, share if parameter.logarithmic else math.inf)


def _least_errors(parameters: list[Parameter], point: Point, tolerance: Tolerance) -> Array:
    """In steps of the scan."""
    shares = [
        tolerance.view_error if p.is_of_the_view else tolerance.model_error for p in parameters
    ]
    units = [p.unit(x) / p.step(x) for p, x in zip(parameters, point.position, strict=True)]
    return np.multiply(shares, units)


def _rotation(
    job: Job, found: Found, minima: list[Minimum], covariance: Array | None
) -> str | None:
    """On the sky, where the light is; None unless all that fits about as well agrees."""
    if not job.is_axisymmetric:
        return None
    places = [minimum.point.position for minimum in minima]
    if covariance is not None:
        offsets = _SURE * np.diag(np.sqrt(np.diag(covariance)))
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
