import pytest
from helpers import small

import inoisy_py
from inoisy_py.solve.operator import Operator


def with_rounding(monkeypatch, floor):
    """The true residual gets a part that CG's own estimate does not see."""
    exact = Operator.relative_residual
    monkeypatch.setattr(Operator, "relative_residual", lambda *args: exact(*args) + floor)
    config = small(solver={"rtol": 1e-8})
    config["grid"]["t"]["boundary"] = "dirichlet"
    return config


def test_a_solve_that_is_a_hair_above_the_tolerance_finishes(monkeypatch):
    assert inoisy_py.generate(with_rounding(monkeypatch, 0.8e-8)).any()


def test_a_solve_that_cannot_reach_it_ends(monkeypatch):
    with pytest.raises(inoisy_py.ConvergenceError, match="stopped improving"):
        inoisy_py.generate(with_rounding(monkeypatch, 1.1e-8))
