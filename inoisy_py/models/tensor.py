"""The correlation tensor Λ at a set of points."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from inoisy_py.grid import Array, Block, Grid

Values = Array | float
# A model is evaluated on about this many points at a time, so that its temporaries stay in cache.
PIECE_NODES = 1 << 15


@dataclass(frozen=True)
class Tensor:
    """Λ = λ0² u0 u0ᵀ + Λs, with u0 = (1, vx, vy) and Λs the spatial block.

    Every symmetric positive definite Λ has this form. The parts broadcast against each other.
    """

    time: Values
    vx: Values
    vy: Values
    xx: Values
    xy: Values
    yy: Values
    # The local rms, relative to field.sigma.
    sigma: Values = 1.0

    @classmethod
    def from_scales(
        cls, time: Values, major: Values, minor: Values, angle: Values, vx: Values, vy: Values
    ) -> "Tensor":
        """Λs = λ1² u1 u1ᵀ + λ2² u2 u2ᵀ, with u1 at `angle` radians counter-clockwise from x."""
        cos, sin = np.cos(angle), np.sin(angle)
        along, across = np.square(major), np.square(minor)
        xx = along * cos**2 + across * sin**2
        yy = along * sin**2 + across * cos**2
        return cls(time, vx, vy, xx, (along - across) * cos * sin, yy)

    def component(self, a: int, b: int, still: bool = False) -> Values:
        """Λab, with 0, 1, 2 for t, x, y. A still image has the spatial block alone."""
        block = {(1, 1): self.xx, (1, 2): self.xy, (2, 1): self.xy, (2, 2): self.yy}
        spatial = block.get((a, b), 0.0)
        if still:
            return spatial
        u0 = (1.0, self.vx, self.vy)
        return spatial + np.square(self.time) * u0[a] * u0[b]

    def scaled(self, factor: float) -> "Tensor":
        """factor × Λ."""
        spatial = {name: factor * getattr(self, name) for name in ("xx", "xy", "yy")}
        return replace(self, time=factor**0.5 * self.time, **spatial)

    def turned(self, angle: Values) -> "Tensor":
        """With the flow and the axes turned counter-clockwise by `angle` radians."""
        cos, sin = np.cos(angle), np.sin(angle)
        mixed = 2 * cos * sin * self.xy
        return replace(
            self,
            vx=cos * self.vx - sin * self.vy,
            vy=sin * self.vx + cos * self.vy,
            xx=cos**2 * self.xx + sin**2 * self.yy - mixed,
            xy=cos * sin * (self.xx - self.yy) + (cos**2 - sin**2) * self.xy,
            yy=sin**2 * self.xx + cos**2 * self.yy + mixed,
        )

    def determinant(self, still: bool = False) -> Values:
        spatial = self.xx * self.yy - np.square(self.xy)
        return spatial if still else spatial * np.square(self.time)


@dataclass(frozen=True)
class Model:
    """Λ as a function of (t, x, y) arrays that broadcast; `steady` if it ignores t."""

    tensor: Callable[[Array, Array, Array], Tensor]
    steady: bool = True
    # Whether that is known from its formula, and need not be checked.
    axisymmetric: bool = False
    # For a table: x as a column and y as a row, where its values are given.
    nodes: tuple[Array, Array] | None = None

    def changed(self, change: Callable[[Tensor], Tensor]) -> "Model":
        return Model(lambda t, x, y: change(self.tensor(t, x, y)), self.steady)

    def on(self, grid: Grid, block: Block) -> Tensor:
        t, x, y = grid.coordinates(block)
        return self.tensor(t[:1] if self.steady else t, x, y)
