"""Whether the data scatter as the model says, and how far the best fit can be trusted."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2

from inoisy_py.grid import Array
from inoisy_py.inference.descent import Descent, Minimum
from inoisy_py.inference.objective import Groupings

_FEWEST_IN_A_GROUP = 12
# In standard deviations, and in steps of the scan: where the loss's own curvature is measured.
_PROBE, _LONGEST_PROBE = 2.0, 1.0
_MOST_CORRECTION = 3.0


@dataclass(frozen=True)
class Goodness:
    """`misfit` is the rms of ln(power seen / power expected) over groups of the data, beyond what
    chance gives. `chance` is that of a scatter as large as was seen, if the model is right.
    """

    misfit: float
    chance: float


def goodness_of(squares: Array, groupings: Groupings) -> Goodness:
    """The worst of the groupings counts."""
    found = []
    for group in groupings.cells:
        counts, sums = np.bincount(group), np.bincount(group, squares)
        if (large := counts >= _FEWEST_IN_A_GROUP).sum() < 2:
            continue
        counts, ratios = counts[large], np.maximum(sums[large] / counts[large], 1e-12)
        # The likelihood ratio of a free variance in each group; to second order it is (ln ratio)².
        deviance = 2 * counts @ (ratios - 1 - np.log(ratios))
        excess = max(deviance - groupings.variance * len(counts), 0) / counts.sum()
        found.append((math.sqrt(excess), chi2.sf(deviance / groupings.variance, len(counts))))
    misfits, chances = zip(*found or [(0.0, 1.0)], strict=True)
    return Goodness(max(misfits), float(min(len(chances) * min(chances), 1)))


def covariance_of(best: Minimum, descent: Descent, groupings: Groupings) -> Array:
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


def shifts_by_power(best: Minimum, groupings: Groupings, error: float) -> Array:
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
