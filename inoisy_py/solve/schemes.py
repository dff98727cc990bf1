"""The stencil that each `field.scheme` on a box stands for."""

from inoisy_py.solve.discretisation import Discretisation
from inoisy_py.solve.operator import Operator


def stencil_of(scheme: str) -> type[Discretisation]:
    if scheme != "adapted":
        return Operator
    from inoisy_py.solve.adapted.operator import AdaptedOperator

    return AdaptedOperator
