"""What the search minimises."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from inoisy_py.config.schema import Config
from inoisy_py.grid import Array

Levels = Mapping[str, float]


@dataclass(frozen=True)
class Nuisance:
    """An unknown of the data and not of the model, such as a noise level.

    `reach` is the longest step that it takes at once. Of the `tries`, the best is its start. A
    fit in which it exceeds the `limit` is a poor one, and the `complaint` says why.
    """

    name: str
    start: float
    low: float
    high: float
    reach: float
    tries: tuple[float, ...] = ()
    limit: float = math.inf
    complaint: str = ""


# The logarithm of a variance over the signal's. It is white in time and otherwise like the signal,
# and stands for what is not linear in the field.
FLOOR_NUISANCE = Nuisance(
    "floor",
    -4,
    -9,
    4,
    1.5,
    limit=0,
    complaint="much of the data changes at random, and not as the model's equation has it; "
    "check grid.t.range or observation.mass",
)


@dataclass(frozen=True)
class Score:
    loss: float
    # The factor on the model's field that the data call for.
    amplitude: float = 0.0
    # The loss as a sum of many terms that are independent if the model is right.
    terms: Array | None = None
    # The data over what the model expects of them, squared. Each has the mean 1 if it is right.
    squares: Array | None = None


@dataclass(frozen=True)
class Groupings:
    """Ways to sort the terms and squares into groups, by labels from 0.

    The groups of the `labels` should pull a fit alike, and those of the `cells` should have the
    power that the model expects. `variance` is that of the mean of n squares, times n.
    """

    labels: list[Array] = field(default_factory=list)
    cells: list[Array] = field(default_factory=list)
    variance: float = 1.0


@dataclass(frozen=True)
class Tolerance:
    """What a likelihood's approximations leave, as measured on data of the right model.

    The errors are in radians, or a share of the value: for the model's parameters, and for those
    of the view. A larger misfit than the third is the data's.
    """

    model_error: float = 0.0
    view_error: float = 0.0
    misfit: float = 0.4


class Objective(ABC):
    nuisances: tuple[Nuisance, ...] = ()
    groupings = Groupings()
    # Whether the loss is −2 ln(likelihood), so that its curvature gives uncertainties.
    is_likelihood = True
    # The most nodes of a scan over all parameters at once.
    affordable_nodes = 1000
    tolerance = Tolerance()

    @abstractmethod
    def __call__(self, config: Config, levels: Levels) -> Score:
        """`levels` has a value for each of the nuisances."""

    @abstractmethod
    def loss_without_signal(self, config: Config, levels: Levels) -> float: ...


def crossed(labels: Sequence[Array]) -> list[Array]:
    """The groups of each two groupings at once."""
    return [a * (b.max() + 1) + b for a, b in itertools.combinations(labels, 2)]
