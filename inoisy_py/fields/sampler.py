"""What every kind of field offers: set up once, then draw any seed."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

from inoisy_py.fields.noise import white_noise
from inoisy_py.grid import Array, Block, Grid
from inoisy_py.parallel.layout import Layout
from inoisy_py.parallel.team import Team
from inoisy_py.progress import Stopwatch
from inoisy_py.solve.engine import Convergence


@dataclass(frozen=True)
class Workplace:
    grid: Grid
    layout: Layout
    team: Team
    stopwatch: Stopwatch

    @property
    def block(self) -> Block:
        return self.layout.blocks[self.team.rank]


@dataclass(frozen=True)
class Request:
    seed: int
    # Fills this rank's block of the right-hand side, in place of the noise.
    source: Callable[[Array], None] | None = None
    keep_steps: bool = False

    def fill(self, out: Array, place: Workplace, amplitude: Array | float = 1.0) -> Array:
        with place.stopwatch("noise"):
            if self.source:
                self.source(out)
            else:
                white_noise(self.seed, place.grid.shape, place.block, amplitude, out)
        return out


@dataclass(frozen=True)
class Realization:
    """This rank's block of a field, and of the solves that led to it if they were asked for."""

    values: Array
    convergence: Convergence = field(default_factory=Convergence)
    steps: tuple[Array, ...] = ()
    # The exact rms on a whole frame, if it was asked for.
    rms: Array | None = None


class Sampler(ABC):
    @abstractmethod
    def draw(self, request: Request) -> Realization: ...

    def local_rms(self) -> Array:
        """The exact rms on a whole frame. Collective, and for polar fields only."""
        raise NotImplementedError

    def close(self) -> None:  # noqa: B027
        """Collective."""
