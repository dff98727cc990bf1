"""What the search minimises."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from inoisy_py.grid import Grid
from inoisy_py.inference.operators import Operators


@dataclass(frozen=True)
class Score:
    loss: float
    # The factor on the model's field that the data call for.
    amplitude: float = 0.0


class Objective(ABC):
    grid: Grid
    # Whether the loss is −2 ln(likelihood), so that its curvature gives uncertainties.
    is_likelihood = True
    # Whether another balance costs little, once a model has been evaluated.
    has_cheap_balance = False

    @abstractmethod
    def __call__(self, operators: Operators, balance: float) -> Score:
        """`balance` is ln(noise variance / signal variance), relative to a first guess."""

    @abstractmethod
    def loss_without_signal(self) -> float: ...
