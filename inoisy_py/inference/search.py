"""Evaluating an objective on all ranks: at any points, and over the nodes of a scan."""

import itertools
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy import ndimage

from inoisy_py.config.schema import Config
from inoisy_py.grid import Array, spans
from inoisy_py.inference.checkpoint import Checkpoint
from inoisy_py.inference.objective import Levels, Objective, Score
from inoisy_py.inference.parameters import Parameter, with_values
from inoisy_py.parallel.team import Team
from inoisy_py.progress import track

_NODES_PER_RANK, _SECONDS_BETWEEN_SAVES = 4, 5.0
# A sparse scan takes every other node of a parameter that has this many.
_MANY_NODES = 16


@dataclass(frozen=True)
class Point:
    """The parameters' positions in steps of the scan, and the nuisances that are known."""

    position: Array
    levels: Levels = field(default_factory=dict)

    def levels_for(self, objective: Objective) -> dict[str, float]:
        return {n.name: self.levels.get(n.name, n.start) for n in objective.nuisances}


class Search:
    def __init__(
        self,
        config: Config,
        parameters: list[Parameter],
        team: Team,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.config, self.parameters, self._team = config, parameters, team
        self.shape = tuple(p.points for p in parameters)
        # The last scan, at its nearest nodes, and NaN elsewhere.
        self.surface = np.full(self.shape, np.nan)
        self._checkpoint, self._saved = checkpoint, time.monotonic()
        self._losses: list[float] = team.on_root(checkpoint.load) if checkpoint else []
        self._scanned = 0

    @property
    def middle(self) -> Point:
        """It does not depend on the config's own values, which may be the truth."""
        return Point(np.array([p.middle for p in self.parameters]))

    def values(self, point: Point) -> dict[str, float]:
        pairs = zip(self.parameters, point.position, strict=True)
        return {p.name: float(p.value(x)) for p, x in pairs}

    def config_at(self, point: Point) -> Config:
        return with_values(self.config, self.values(point))

    def evaluate(self, objective: Objective, points: Sequence[Point]) -> list[Score]:
        # Points that differ only in their levels stay on one rank, where they share most work.
        team, places = self._team, [tuple(point.position) for point in points]
        models = list(dict.fromkeys(places))
        mine = set(models[team.rank :: team.size])
        with team.together():
            scores = {
                n: objective(self.config_at(points[n]), points[n].levels_for(objective))
                for n in sorted(range(len(points)), key=lambda n: models.index(places[n]))
                if places[n] in mine
            }
        scores = {n: score for part in team.allgather(scores) for n, score in part.items()}
        return [scores[n] for n in range(len(points))]

    def levelled(self, objective: Objective, point: Point) -> Point:
        """With the best of the tries of each nuisance that it lacks."""
        for nuisance in objective.nuisances:
            if nuisance.tries and nuisance.name not in point.levels:
                levels = ({**point.levels, nuisance.name: value} for value in nuisance.tries)
                tries = [Point(point.position, some) for some in levels]
                point = tries[np.argmin([s.loss for s in self.evaluate(objective, tries)])]
        return point

    def scan(
        self, objective: Objective, axes: Sequence[int], through: Point, is_sparse: bool = False
    ) -> list[tuple[float, Point]]:
        """Over the nodes of those parameters. Gives those that no neighbour beats, best first."""
        counts, points = [self.shape[axis] for axis in axes], []
        nodes = [range(0, n, 2 if is_sparse and n >= _MANY_NODES else 1) for n in counts]
        for node in itertools.product(*nodes):
            points.append(replace(through, position=through.position.copy()))
            points[-1].position[list(axes)] = node
        losses = np.reshape(self._scanned_losses(objective, points), list(map(len, nodes)))
        self.surface[...] = np.nan
        for point, loss in zip(points, losses.flat, strict=True):
            self.surface[tuple(np.rint(point.position).astype(int) % self.shape)] = loss
        modes = ["wrap" if self.parameters[axis].periodic else "nearest" for axis in axes]
        lowest = np.flatnonzero(losses == ndimage.minimum_filter(losses, 3, mode=modes))
        return [(losses.flat[n], points[n]) for n in lowest[np.argsort(losses.flat[lowest])]]

    def _scanned_losses(self, objective: Objective, points: list[Point]) -> list[float]:
        """Scans always come in the same order, so one list of losses lets them all resume."""
        first, self._scanned = self._scanned, self._scanned + len(points)
        rest = points[len(self._losses) - first :]
        for part in track(spans(len(rest), _NODES_PER_RANK * self._team.size), "scan"):
            self._losses += [score.loss for score in self.evaluate(objective, rest[part])]
            if self._checkpoint:
                self._team.on_root(partial(self._save, self._checkpoint))
        return self._losses[first : self._scanned]

    def _save(self, checkpoint: Checkpoint) -> None:
        if time.monotonic() - self._saved >= _SECONDS_BETWEEN_SAVES:
            checkpoint.save(self._losses)
            self._saved = time.monotonic()

    def gap(self, first: Point, second: Point) -> float:
        """The largest difference in a parameter, in steps of the scan."""
        gaps = zip(self.parameters, first.position - second.position, strict=True)
        return max(abs(math.remainder(gap, p.points) if p.periodic else gap) for p, gap in gaps)
