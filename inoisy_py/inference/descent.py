"""Newton's method within bounds, over the parameters and the nuisances together."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from inoisy_py.grid import Array
from inoisy_py.inference.objective import Objective, Score
from inoisy_py.inference.search import Point, Search
from inoisy_py.progress import track

# Finite differences, as shares of the longest step: of the loss's terms, and of the loss itself.
# A loss that is no likelihood is rough on small scales.
_TERMS_PROBE, _LOSS_PROBE, _ROUGH_PROBE = 0.004, 0.12, 0.6
# In −2 ln(likelihood).
_SETTLED = 0.3
_MOST_DOUBLINGS = 3


@dataclass(frozen=True)
class Minimum:
    """`curvature` is the Hessian along the coordinates that are `free`, in their reaches.

    `slopes` are the derivatives of each of the loss's terms along them, if it has terms.
    """

    point: Point
    score: Score
    free: Array
    curvature: Array
    slopes: Array | None


class Descent:
    """Its coordinates are the positions, and then each level over its reach."""

    def __init__(self, search: Search, objective: Objective) -> None:
        self._search, self._objective = search, objective
        self._count, nuisances = len(search.parameters), objective.nuisances
        self._reach = np.array([n.reach for n in nuisances])
        bounds = [(-np.inf, np.inf) if p.periodic else (0, p.points - 1) for p in search.parameters]
        bounds += [(n.low / n.reach, n.high / n.reach) for n in nuisances]
        self._lower, self._upper = np.array(bounds).T

    def coordinates(self, point: Point) -> Array:
        levels = list(point.levels_for(self._objective).values())
        return self.within_bounds(np.append(point.position, levels / self._reach))

    def within_bounds(self, x: Array) -> Array:
        return np.clip(x, self._lower, self._upper)

    def _point(self, x: Array) -> Point:
        x, names = self.within_bounds(x), [n.name for n in self._objective.nuisances]
        levels = (x[self._count :] * self._reach).tolist()
        return Point(x[: self._count], dict(zip(names, levels, strict=True)))

    def scores(self, places: list[Array]) -> list[Score]:
        return self._search.evaluate(self._objective, [self._point(x) for x in places])

    def __call__(self, start: Point, steps: int) -> Minimum:
        start = self._search.levelled(self._objective, start)
        x = self.coordinates(start)
        score = self.scores([x])[0]
        for _ in track(range(steps), "refinement"):
            gradient, curvature, slopes = self._derivatives(x, score)
            step = self._step(x, gradient, curvature)
            promised, before = -gradient @ step - step @ curvature @ step / 2, score.loss
            x, score = self._along(x, score, step)
            if max(before - score.loss, min(promised, 10 * (before - score.loss))) < _SETTLED:
                break
        # A level at its bound stays there, and so adds nothing to the errors.
        free = (x > self._lower + 1e-6) & (x < self._upper - 1e-6)
        free[: self._count] = True
        point = self._point(x)
        point = Point(point.position, {**start.levels, **point.levels})
        slopes = None if slopes is None else slopes[free]
        return Minimum(point, score, free, curvature[np.ix_(free, free)], slopes)

    def _step(self, x: Array, gradient: Array, curvature: Array) -> Array:
        """To the quadratic's least value within reach. It is made to bend upwards."""
        values, vectors = np.linalg.eigh(curvature)
        roots = np.sqrt(np.abs(values) + 1e-9 * np.abs(values).max() + _SETTLED / 10)
        bounds = np.maximum(self._lower - x, -1), np.minimum(self._upper - x, 1)
        target = -(vectors.T @ gradient) / roots
        return np.asarray(lsq_linear((vectors * roots).T, target, bounds, method="bvls").x)

    def _along(self, x: Array, score: Score, step: Array) -> tuple[Array, Score]:
        """Longer steps while they gain, or else shorter ones until one does."""
        best = x, score
        for length in 2.0 ** np.arange(_MOST_DOUBLINGS + 1):
            place = self.within_bounds(x + length * step)
            if not (trial := self.scores([place])[0]).loss < best[1].loss:
                break
            best = place, trial
            if score.terms is None:
                break
        for length in (0.4, 0.1, 0.02):
            if best[1] is not score:
                break
            if (trial := self.scores([x + length * step])[0]).loss < score.loss:
                best = x + length * step, trial
        return best

    def _derivatives(self, x: Array, score: Score) -> tuple[Array, Array, Array | None]:
        if score.terms is None:
            return *self._from_the_loss(x, score), None
        # The Hessian is half the covariance of the slopes (Berndt et al. 1974).
        probes = np.where(x + _TERMS_PROBE > self._upper, -_TERMS_PROBE, _TERMS_PROBE)
        terms = np.array([s.terms for s in self.scores(list(x + np.diag(probes)))])
        slopes = (terms - score.terms) / probes[:, None]
        curvature = slopes @ slopes.T / 2
        return slopes.sum(axis=1) - probes * np.diag(curvature) / 2, curvature, slopes

    def _from_the_loss(self, x: Array, score: Score) -> tuple[Array, Array]:
        probe = _LOSS_PROBE if self._objective.is_likelihood else _ROUGH_PROBE
        gradient, curvature = self.quadratic(x, score, probe * np.eye(len(x)))
        return gradient / probe, curvature / probe**2

    def quadratic(self, x: Array, score: Score, probes: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian along the rows of `probes`, in units of them."""
        n = len(probes)
        # Near a bound the probes' centre moves away from it.
        room = np.minimum(np.sort(np.abs(probes), axis=0)[-2:].sum(axis=0), self._room())
        centre = np.clip(x, self._lower + room, self._upper - room)
        if (centre != x).any():
            score = self.scores([centre])[0]
        pairs = list(itertools.combinations(range(n), 2))
        offsets = [*probes, *(probes[a] + probes[b] for a, b in pairs)]
        places = [self.within_bounds(centre + sign * o) for sign in (1, -1) for o in offsets]
        up, down = np.reshape([s.loss - score.loss for s in self.scores(places)], (2, -1))
        bend = up + down
        curvature = np.diag(bend[:n])
        for (a, b), both in zip(pairs, bend[n:], strict=True):
            curvature[a, b] = curvature[b, a] = (both - bend[a] - bend[b]) / 2
        shift = np.linalg.lstsq(probes.T, x - centre, rcond=None)[0]
        return (up - down)[:n] / 2 + curvature @ shift, curvature

    def _room(self) -> Array:
        return (self._upper - self._lower) / 2
