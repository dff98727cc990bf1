"""Extremes, mean, variance and light curve of a movie that is seen one piece at a time."""

import math
from dataclasses import dataclass

import numpy as np

from inoisy_py.grid import Array, Block, Grid, RingGrid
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
        self._ring_areas = grid.cell_areas if isinstance(grid, RingGrid) else None
        self._frame_sums = np.zeros(grid.t.points)
        self._pieces: list[tuple[float, ...]] = []

    def add(self, piece: Block, values: Array) -> None:
        if self._ring_areas is None:
            sums = values.reshape(len(values), -1).sum(axis=1)
            self._frame_sums[piece[0]] += sums
        else:
            sums = values.sum(axis=2)
            self._frame_sums[piece[0]] += sums @ self._ring_areas[piece[1]]
        # Squares are taken about each piece's own mean, so a large mean costs no digits.
        mean = sums.sum() / values.size
        deviation = values - mean
        spread = np.vdot(deviation, deviation)
        self._pieces.append((values.size, mean, spread, values.min(), values.max()))

    def summary(self, team: Team) -> Summary:
        mine = [_merged(self._pieces)] if self._pieces else []
        everyone = [row for rows in team.allgather(mine) for row in rows]
        count, mean, spread, minimum, maximum = _merged(everyone)
        area = self._grid.cell_area if self._ring_areas is None else 1.0
        light_curve = team.sum(self._frame_sums) * area
        return Summary(minimum, maximum, mean, spread / max(count - 1, 1), light_curve)


def _merged(pieces: list[tuple[float, ...]]) -> tuple[float, ...]:
    counts, means, spreads, minima, maxima = np.array(pieces).T
    mean = math.fsum(counts * means) / counts.sum()
    spread = spreads.sum() + counts @ (means - mean) ** 2
    return counts.sum(), mean, spread, minima.min(), maxima.max()
