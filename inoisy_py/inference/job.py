"""What is asked of a fit, and what its search has found."""

from dataclasses import dataclass, field

from inoisy_py.config.inference import InferenceConfig
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.config.schema import Config
from inoisy_py.grid import Array, Grid
from inoisy_py.inference.descent import Minimum
from inoisy_py.inference.objective import Objective
from inoisy_py.inference.search import Search


@dataclass(frozen=True)
class Job:
    config: Config
    settings: InferenceConfig
    search: Search
    grid: Grid
    is_axisymmetric: bool
    # Whether the standard stencil on the data's own grid is the model, rather than the equation.
    uses_stencil: bool
    is_lensed: bool

    @property
    def subspace(self) -> bool:
        return self.settings.method == "subspace"


@dataclass(frozen=True)
class Found:
    """`minima` are best first; there are none if the data do not vary."""

    grid: Grid
    envelope: Array | None
    objective: Objective | None = None
    minima: list[Minimum] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    sky: ObservationConfig | None = None
