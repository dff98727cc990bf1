"""What an engine asks of A = 1 − ∇·Λ∇, in any stencil."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from inoisy_py.grid import Grid, shape_of
from inoisy_py.models.tensor import Model
from inoisy_py.parallel.layout import Layout
from inoisy_py.parallel.team import Team


class Discretisation(ABC):
    def __init__(self, model: Model, grid: Grid, layout: Layout, team: Team) -> None:
        self.model, self.grid, self.layout, self.team = model, grid, layout, team
        self.block = layout.blocks[team.rank]
        self.shape = shape_of(self.block)

    @abstractmethod
    def rows(self, index_type: Any = np.int64) -> Any:
        """This rank's rows in CSR form. Nodes are numbered rank by rank, as a DMDA does it."""

    @abstractmethod
    def largest_eigenvalue_bound(self) -> float:
        """Gershgorin's. The smallest eigenvalue is at least 1."""
