"""A coarse scan over the parameters, then Newton's method from its best nodes, on all ranks."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline

from inoisy_py.config.schema import Config
from inoisy_py.grid import Array, Grid
from inoisy_py.inference.checkpoint import Checkpoint
from inoisy_py.inference.objective import Objective, Score
from inoisy_py.inference.operators import Operators
from inoisy_py.inference.parameters import Parameter, with_values
from inoisy_py.parallel.team import Team
from inoisy_py.progress import track

_BALANCES = np.arange(-9.0, 10.0, 3.0)
_PROFILE = np.arange(-4.0, 5.0)
# Finite differences and the longest step: in scan steps for the parameters, then for the balance.
_PROBE, _REACH = (0.12, 0.4), (1.0, 3.0)


@dataclass(frozen=True)
class Minimum:
    """`point` has the parameters' positions, then the balance; `curvature` is the Hessian."""

    point: Array
    score: Score
    curvature: Array


class Search:
    def __init__(self, config: Config, parameters: list[Parameter], team: Team) -> None:
        self._config, self.parameters, self._team = config, parameters, team
        self.shape = tuple(p.points for p in parameters)
        self._cached: tuple[object, Operators] | None = None
        free = [(-np.inf, np.inf) if p.periodic else (0, p.points - 1) for p in parameters]
        self._lower, self._upper = np.array([*free, (_BALANCES[0] - 1, _BALANCES[-1] + 6)]).T

    def values(self, point: Array) -> dict[str, float]:
        return {p.name: float(p.value(x)) for p, x in zip(self.parameters, point, strict=False)}

    def operators(self, grid: Grid, point: Array) -> Operators:
        key = grid, self.values(point)
        if self._cached is None or self._cached[0] != key:
            self._cached = key, Operators(with_values(self._config, key[1]), grid)
        return self._cached[1]

    def evaluate(self, objective: Objective, points: Sequence[Array]) -> list[Score]:
        # Points that differ only in their balance stay on one rank, where they share most work.
        team, models = self._team, sorted({tuple(point[:-1]) for point in points})
        mine = sorted(
            (tuple(p), n)
            for n, p in enumerate(points)
            if models.index(tuple(p[:-1])) % team.size == team.rank
        )
        with team.together():
            scores = {
                n: objective(self.operators(objective.grid, points[n]), point[-1])
                for point, n in mine
            }
        scores = {n: score for part in team.allgather(scores) for n, score in part.items()}
        return [scores[n] for n in range(len(points))]

    def best_balance(self, objective: Objective, position: Array) -> float:
        if not objective.is_likelihood:
            return 0.0
        scores = self.evaluate(objective, [np.append(position, balance) for balance in _BALANCES])
        return float(_BALANCES[np.argmin([score.loss for score in scores])])

    def typical_models(self, grid: Grid) -> list[Operators]:
        """A few that are spread over the scan, no two alike in any parameter."""
        shares = (np.arange(4)[:, None] * (2 * np.arange(len(self.shape)) + 1) + 0.5) / 4 % 1
        extent = [p.points - (not p.periodic) for p in self.parameters]
        return [self.operators(grid, share * extent) for share in shares]

    def scan(self, objective: Objective, balance: float, checkpoint: Checkpoint | None) -> Array:
        nodes = list(np.ndindex(self.shape))
        losses = self._team.on_root(checkpoint.load) if checkpoint else []
        rest = nodes[len(losses) :]
        size = 2 * self._team.size
        for done in track(range(len(rest)), "scan"):
            if done % size:
                continue
            part = slice(done, done + size)
            losses += self._node_losses(objective, rest[part], balance)
            if checkpoint:
                self._team.on_root(partial(checkpoint.save, losses))
        return np.reshape(losses, self.shape)

    def _node_losses(
        self, objective: Objective, nodes: list[tuple[int, ...]], balance: float
    ) -> list[float]:
        # The field's rms changes with the parameters, so one balance would favour some nodes.
        offsets = _PROFILE if objective.has_cheap_balance else np.zeros(1)
        points = [np.append(node, balance + offset) for node in nodes for offset in offsets]
        losses = np.reshape([s.loss for s in self.evaluate(objective, points)], (len(nodes), -1))
        if len(offsets) > 1:
            losses = CubicSpline(offsets, losses, axis=1)(np.linspace(offsets[0], offsets[-1], 200))
        return losses.min(axis=1).tolist()

    def local_minima(self, losses: Array) -> list[Array]:
        """The scan's nodes that no neighbour beats, best first."""
        modes = ["wrap" if p.periodic else "nearest" for p in self.parameters]
        nodes = np.argwhere(losses == ndimage.minimum_filter(losses, 3, mode=modes))
        return sorted(nodes.astype(float), key=lambda node: losses[tuple(node.astype(int))])

    def apart(self, first: Minimum, second: Minimum) -> bool:
        gaps = zip(self.parameters, first.point - second.point, strict=False)
        return any(
            abs(math.remainder(gap, p.points) if p.periodic else gap) > 0.7 for p, gap in gaps
        )

    def refine(self, objective: Objective, start: Array, steps: int, balanced: bool) -> Minimum:
        """If `balanced`, the balance is fitted too."""
        count = len(self.parameters)
        free = count + (balanced and objective.is_likelihood)
        probe, reach = (np.array([*[pair[0]] * count, pair[1]])[:free] for pair in (_PROBE, _REACH))
        # The subspace loss is rough on small scales, where modes enter and leave the top ones.
        probe = probe if objective.is_likelihood else 4 * probe
        point, score = start, self.evaluate(objective, [start])[0]
        for _ in track(range(steps), "refinement"):
            gradient, curvature = self._derivatives(objective, point, score, probe)
            # A coordinate that presses against its bound stays there.
            moving = ~(
                ((point <= self._lower)[:free] & (gradient > 0))
                | ((point >= self._upper)[:free] & (gradient < 0))
            )
            values, vectors = np.linalg.eigh(
                (curvature * np.outer(reach, reach))[np.ix_(moving, moving)]
            )
            slope, step = vectors.T @ (gradient * reach)[moving], np.zeros(len(point))
            step[:free][moving] = -reach[moving] * (
                vectors @ (slope / np.maximum(np.abs(values), np.abs(slope) + 1e-12))
            )
            trials = [
                np.clip(point + length * step, self._lower, self._upper) for length in (1.0, 0.4)
            ]
            scores = self.evaluate(objective, trials)
            best = int(np.argmin([trial.loss for trial in scores]))
            gain = score.loss - scores[best].loss
            if gain > 0:
                point, score = trials[best], scores[best]
            settled = abs(gradient[count:] @ step[count:free]) < 3
            if gain < 0.3 or (settled and (np.abs(step[:count]) < 0.5 * probe[0]).all()):
                break
        return Minimum(point, score, curvature)

    def _derivatives(
        self, objective: Objective, point: Array, score: Score, probe: Array
    ) -> tuple[Array, Array]:
        """From the quadratic through the centre, two points per axis and two per pair of axes."""
        n = len(probe)
        unit, pairs = (
            np.eye(n, len(point)) * probe[:, None],
            list(itertools.combinations(range(n), 2)),
        )
        offsets = [*unit, *(unit[a] + unit[b] for a, b in pairs)]
        scores = self.evaluate(objective, [point + sign * o for sign in (1, -1) for o in offsets])
        up, down = np.reshape([s.loss - score.loss for s in scores], (2, -1))
        bend = up + down
        curvature = np.diag(bend[:n])
        for (a, b), both in zip(pairs, bend[n:], strict=True):
            curvature[a, b] = curvature[b, a] = (both - bend[a] - bend[b]) / 2
        return (up - down)[:n] / (2 * probe), curvature / np.outer(probe, probe)
