"""Stokes Q and U from the hands of a UVFITS file."""

import numpy as np

from inoisy_py.grid import Array

# For each kind of feed: the hands' codes, and their shares in Q and in U.
_FEEDS = (
    ((2, 3), (1, 0), (0, 1)),
    ((-3, -4), (0.5, 0.5), (-0.5j, 0.5j)),
    ((-5, -6, -7, -8), (0.5, -0.5, 0, 0), (0, 0, 0.5, 0.5)),
)


def linear_polarization(codes: Array, values: Array, weights: Array) -> dict[str, Array]:
    """The columns of an `Observation`, or none, from arrays on (row, IF, channel, hand).

    A channel counts only if all the hands that Q and U need are unflagged in it.
    """
    for needed, in_q, in_u in _FEEDS:
        if not np.isin(needed, codes).all():
            continue
        hands, shares = [codes.tolist().index(code) for code in needed], np.array([in_q, in_u]).T
        with np.errstate(divide="ignore", invalid="ignore"):
            # Q and U get one weight, that of their mean variance.
            weight = 1 / ((1 / weights[..., hands]) @ np.mean(np.abs(shares) ** 2, axis=1))
            total = np.where(weight.any(axis=(1, 2)), weight.sum(axis=(1, 2)), np.nan)
            q, u = np.einsum("rick,ric->kr", values[..., hands] @ shares, weight) / total
        # Releases of Stokes I alone fill the cross hands with zeros.
        if np.nan_to_num(q).any() or np.nan_to_num(u).any():
            return {"stokes_q": q, "stokes_u": u, "stokes_sigma": total**-0.5}
    return {}
