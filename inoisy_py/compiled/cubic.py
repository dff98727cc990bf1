"""Weights of the nodes at −1, 0, 1 and 2, for a point at s."""

from typing import Any

from inoisy_py.compiled.jit import inline


@inline
def lagrange_weights(s: Any) -> tuple[Any, Any, Any, Any]:
    """Of the cubic through the four."""
    inner, outer = s * (s - 1), (s + 1) * (s - 2)
    return (
        inner * (2 - s) * (1 / 6),
        outer * (s - 1) * 0.5,
        outer * s * -0.5,
        inner * (s + 1) * (1 / 6),
    )


@inline
def spline_weights(s: float) -> tuple[float, float, float, float]:
    """Of the cubic B-spline, for s from 0 to 1. It multiplies a wave by sinc⁴."""
    rest = 1 - s
    return (
        rest * rest * rest * (1 / 6),
        2 / 3 + s * s * (0.5 * s - 1),
        2 / 3 + rest * rest * (0.5 * rest - 1),
        s * s * s * (1 / 6),
    )
