"""Closure phases and amplitudes, which no error in a station's gain can change."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from inoisy_py.data.observation import Observation
from inoisy_py.grid import Array


class Closures(NamedTuple):
    """One row per time and set of stations. The sets overlap, so rows are not independent."""

    time: Array
    stations: Array
    value: Array
    sigma: Array


def _instants(data: Observation, size: int) -> Iterator[tuple[float, Array, Array, Array, Array]]:
    """Per time: the stations, all sets of `size`, and V and (σ/|V|)² as matrices with NaN gaps."""
    for time in np.unique(data.time):
        rows = data.rows(data.time == time)
        names, index = np.unique([rows.station1, rows.station2], return_inverse=True)
        i, j = index.reshape(2, -1)
        v, variance = (
            np.full((len(names),) * 2, np.nan, complex),
            np.full((len(names),) * 2, np.nan),
        )
        v[i, j], v[j, i] = rows.visibility, rows.visibility.conj()
        variance[i, j] = variance[j, i] = (
            rows.sigma / np.maximum(np.abs(rows.visibility), 1e-150)
        ) ** 2
        sets = np.array(list(itertools.combinations(range(len(names)), size)), int).reshape(
            -1, size
        )
        yield time, names, sets, v, variance


def _joined(parts: list[tuple[Array, ...]]) -> Closures:
    table = Closures(*map(np.concatenate, zip(*parts, strict=True)))
    return Closures(*(column[np.isfinite(table.value)] for column in table))


def closure_table(data: Observation) -> list[tuple[Any, ...]]:
    """Both kinds, as rows under a header."""
    rows: list[tuple[Any, ...]] = [("kind", "time", "stations", "value", "sigma")]
    for kind, table in (("phase", closure_phases(data)), ("amplitude", closure_amplitudes(data))):
        columns = zip(*(column.tolist() for column in table), strict=True)
        rows += [(kind, time, " ".join(names), *values) for time, names, *values in columns]
    return rows


def closure_phases(data: Observation) -> Closures:
    """arg(V_ab V_bc V_ca) in degrees, for every triangle a < b < c by name.

    Args:
        data: An observation. Each row of the result has its time in hours, and a value's sigma.

    Example:
        >>> import inoisy_py as ip
        >>> disk = ip.simulate({"grid": {axis: {"points": 16} for axis in "txy"}, "model": "disk"})
        >>> data = ip.observe(disk, observation={"times": 4, "field_of_view": 100})
        >>> closure_phases(data).stations.shape[1]
        3
    """
    parts: list[tuple[Array, ...]] = []
    for time, names, sets, v, variance in _instants(data, 3):
        legs = sets, np.roll(sets, -1, axis=1)
        phase, sigma = np.angle(v[legs].prod(axis=1)), np.sqrt(variance[legs].sum(axis=1))
        parts.append((np.full(len(sets), time), names[sets], np.degrees(phase), np.degrees(sigma)))
    return _joined(parts)


def closure_amplitudes(data: Observation) -> Closures:
    """|V_ab V_cd|/|V_ac V_bd| for the three pairings of every four stations; not debiased.

    Args:
        data: An observation. Each row of the result has its time in hours, and a value's sigma.

    Example:
        >>> import inoisy_py as ip
        >>> disk = ip.simulate({"grid": {axis: {"points": 16} for axis in "txy"}, "model": "disk"})
        >>> data = ip.observe(disk, observation={"times": 4, "field_of_view": 100})
        >>> closure_amplitudes(data).stations.shape[1]
        4
    """
    parts: list[tuple[Array, ...]] = []
    for time, names, sets, v, variance in _instants(data, 4):
        orders = sets[:, [[0, 1, 2, 3], [0, 1, 3, 2], [0, 2, 3, 1]]].reshape(-1, 4)
        legs = orders[:, [0, 2, 0, 1]], orders[:, [1, 3, 2, 3]]
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = (np.abs(v[legs]) ** [1, 1, -1, -1]).prod(axis=1)
        sigma = ratio * np.sqrt(variance[legs].sum(axis=1))
        parts.append((np.full(len(orders), time), names[orders], ratio, sigma))
    return _joined(parts)
