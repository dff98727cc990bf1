"""The few frequencies at which a spectrum is computed, and the many that they stand for."""

import math
from dataclasses import dataclass

import numpy as np

from inoisy_py.grid import Array


@dataclass(frozen=True)
class Frequencies:
    """All are angular and above zero. A spectrum runs straight from node to node."""

    nodes: Array
    # The harmonics of a loop, or a comb so fine that it stands for a continuum.
    comb: Array

    @classmethod
    def of(
        cls, step: float, loops: bool, bands: list[tuple[float, float]], finest: float = 0
    ) -> "Frequencies":
        """`step` is the comb's. Each band is its top, and its nodes' spacing over the frequency.

        Nodes need be no closer than `finest`.
        """
        count = max(math.floor(bands[-1][0] / step), 1)
        comb, numbers = step * (np.arange(count) + (1 if loops else 0.5)), [0]
        for top, spacing in bands:
            while numbers[-1] < count - 1 and comb[numbers[-1]] < top:
                stride = max(int(spacing * (numbers[-1] + 1)), int(finest / step), 1)
                numbers.append(min(numbers[-1] + stride, count - 1))
        return cls(comb[numbers], comb)

    def integrated(self, weights: Array) -> Array:
        """From weights on (..., comb), those on (..., node) that give the same ∫ weight·S dω."""
        hats = np.array(
            [np.interp(self.comb, self.nodes, unit) for unit in np.eye(len(self.nodes))]
        )
        step = self.comb[1] - self.comb[0] if len(self.comb) > 1 else self.comb[0]
        return step * weights @ hats.T
