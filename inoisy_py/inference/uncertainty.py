"""How far the best fit can be trusted."""

import math
from dataclasses import dataclass

import numpy as np

from inoisy_py.grid import Array
from inoisy_py.inference.descent import Descent, Minimum
from inoisy_py.inference.goodness import Goodness
from inoisy_py.inference.objective import Groupings, Objective, Tolerance
from inoisy_py.inference.parameters import Parameter, is_angle
from inoisy_py.inference.search import Point, Search

# In standard deviations, and in steps of the scan: where the loss's own curvature is measured.
_PROBE, _LONGEST_PROBE = 2.0, 1.0
_MOST_CORRECTION = 3.0
# A misfit of this size doubles the least error.
_MILD = 0.15
# An exact likelihood has no least error. A misfit that chance gives less often than the first
# adds the second times itself, in radians: the median for the stencil on polar fields.
_UNLIKELY, _PER_MISFIT = 0.01, 0.22
# The rings have the power of each group of data right to about this share. Scales, unlike angles,
# can hang on that alone. One that is less sure than the second share is not constrained.
_POWER_ERROR, _WIDEST_SHARE = 0.1, 0.15


@dataclass(frozen=True)
class Uncertainty:
    """`spreads` are in steps of the scan. `errors` are of the values, and None where too wide."""

    spreads: Array
    correlation: Array
    errors: list[float | None]


def uncertainty_of(
    search: Search, objective: Objective, best: Minimum, goodness: Goodness
) -> Uncertainty:
    parameters, tolerance = search.parameters, objective.tolerance
    if not tolerance.model_error and goodness.chance < _UNLIKELY:
        tolerance = Tolerance(_PER_MISFIT * goodness.misfit / (1 + goodness.misfit / _MILD))
    least = _least_errors(parameters, best.point, tolerance) * (1 + goodness.misfit / _MILD)
    is_scale = [not (is_angle(p.name) or p.is_of_the_view) for p in parameters]
    shifts = np.where(is_scale, _shifts_by_power(best, objective.groupings, _POWER_ERROR), 0)
    covariance = _covariance(best, Descent(search, objective), objective.groupings)
    covariance += np.diag(least**2 + shifts**2)
    spreads = np.sqrt(np.diag(covariance))
    errors = [
        float(spread) * p.step(x) if spread < _widest(p, x) else None
        for p, x, spread in zip(parameters, best.point.position, spreads, strict=True)
    ]
    return Uncertainty(spreads, covariance / np.outer(spreads, spreads), errors)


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


def _covariance(best: Minimum, descent: Descent, groupings: Groupings) -> Array:
    """Of the positions, with the nuisances left free.

    Where the model is wrong, groups of the data pull the fit apart by more than chance would.
    Their pulls then widen the errors (Liang & Zeger 1986).
    """
    count, x = len(best.point.position), descent.coordinates(best.point)
    inverse = _inverse(_curvature(best))
    if best.slopes is None:
        return 2 * inverse[:count, :count]
    # Along these lines the nuisances follow the parameters.
    lines = np.linalg.solve(inverse[:count, :count], inverse[:count])
    sizes, axes = np.linalg.eigh(2 * inverse[:count, :count])
    steps = np.minimum(_PROBE * np.sqrt(sizes), _LONGEST_PROBE)[:, None] * axes.T
    probes = np.zeros((count, len(best.free)))
    probes[:, best.free] = steps @ lines
    # One that would cross its bound stays where it is.
    farthest = np.abs(probes).sum(axis=0)
    is_clear = (
        descent.within_bounds(x + farthest) - descent.within_bounds(x - farthest)
    ) > 1.999 * farthest
    probes[:, count:] *= is_clear[count:]
    # Along a long, bent valley the probes leave its floor, so they may only correct the estimate.
    in_sigmas = np.linalg.norm(steps, axis=1) / np.sqrt(sizes)
    measured = descent.quadratic(x, best.score, probes)[1] / np.outer(in_sigmas, in_sigmas)
    bends, turned = np.linalg.eigh(measured / 2)
    sigmas = turned.T @ (steps / in_sigmas[:, None])
    profile = sigmas.T / np.clip(bends, 1 / _MOST_CORRECTION, _MOST_CORRECTION) @ sigmas / 2
    pulls = profile @ lines @ best.slopes
    scatters = []
    for labels in groupings.labels:
        groups = np.array([np.bincount(labels, pull) for pull in pulls])
        groups -= np.outer(pulls.sum(axis=1), np.bincount(labels) / len(labels))
        scatters.append(groups @ groups.T * (1 + 1 / max(len(np.unique(labels)) - 1, 1)))
    widening = np.sqrt(np.maximum(np.diag(np.mean(scatters, axis=0)) / np.diag(2 * profile), 1))
    return 2 * profile * np.outer(widening, widening)


def _shifts_by_power(best: Minimum, groupings: Groupings, error: float) -> Array:
    """How far each position would move if each group's expected power were off by that share."""
    count, squares = len(best.point.position), best.score.squares
    if best.slopes is None or squares is None:
        return np.zeros(count)
    # More power in a term makes it pull harder, by its covariance with its own square.
    pulls = _inverse(_curvature(best))[:count] @ best.slopes * (squares - 1) / squares.var()
    shifts = [[np.bincount(labels, pull) for pull in pulls] for labels in groupings.labels]
    return error * np.sqrt(sum(np.sum(np.square(some), axis=1) for some in shifts))


def _curvature(best: Minimum) -> Array:
    """A level that the data hardly know need not be followed further than it can step at once."""
    return best.curvature + 2 * np.diag(np.arange(len(best.curvature)) >= len(best.point.position))


def _inverse(curvature: Array) -> Array:
    """A direction that is flat, or bends the wrong way, gets a very large variance."""
    values, vectors = np.linalg.eigh(curvature)
    return vectors / np.maximum(values, 1e-4) @ vectors.T
