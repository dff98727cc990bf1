"""Extremes, mean, variance and light curve of a movie that is seen one piece at a time."""

import math
from dataclasses import dataclass

import numpy as np

from inoisy_py.grid import Array, Block, Grid, RingGrid, VolumeGrid, sum_of_squares
from inoisy_py.parallel.team import Team


@dataclass(frozen=True)
class Summary:
    minimum: float
    maximum: float
    mean: float
    variance: float  # Over N − 1.
    light_curve: Array


class Tally:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        # Of the cells, where their size depends on all axes but the first and the last.
        self._sizes: Array | None = None
        if isinstance(grid, RingGrid | VolumeGrid):
            self._sizes = grid.cell_areas if isinstance(grid, RingGrid) else grid.cell_volumes
        # By each piece's corner, so that the order in which threads add them does not count.
        self._sums: dict[tuple[int, ...], Array] = {}
        self._moments: dict[tuple[int, ...], tuple[float, ...]] = {}

    def add(self, piece: Block, values: Array) -> None:
        corner = tuple(part.start for part in piece)
        if self._sizes is None:
            sums = self._sums[corner] = values.reshape(len(values), -1).sum(axis=1, dtype=float)
        else:
            sums = values.sum(axis=-1, dtype=float).reshape(len(values), -1)
            self._sums[corner] = sums @ self._sizes[piece[1:-1]].ravel()
        # Squares are taken about each piece's own mean, so a large mean costs no digits.
        mean = sums.sum() / values.size
        spread = sum_of_squares(np.subtract(values, mean, dtype=float))
        self._moments[corner] = values.size, mean, spread, values.min(), values.max()

    def summary(self, team: Team) -> Summary:
        corners, frame_sums = sorted(self._sums), np.zeros(self._grid.t.points)
        for corner in corners:
            frame_sums[corner[0] :][: len(self._sums[corner])] += self._sums[corner]
        mine = [_merged([self._moments[corner] for corner in corners])] if corners else []
        everyone = [row for rows in team.allgather(mine) for row in rows]
        count, mean, spread, minimum, maximum = _merged(everyone)
        area = self._grid.cell_area if self._sizes is None else 1.0
        light_curve = team.sum(frame_sums) * area
        return Summary(minimum, maximum, mean, spread / max(count - 1, 1), light_curve)


def _merged(pieces: list[tuple[float, ...]]) -> tuple[float, ...]:
    counts, means, spreads, minima, maxima = np.array(pieces).T
    mean = math.fsum(counts * means) / counts.sum()
    spread = spreads.sum() + counts @ (means - mean) ** 2
    return counts.sum(), mean, spread, minima.min(), maxima.max()
