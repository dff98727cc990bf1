"""The /flow group of a polar field: what a reader needs to interpolate it, without its model."""

from dataclasses import dataclass, fields

import h5py
import numpy as np

from inoisy_py.grid import Array


@dataclass(frozen=True)
class Flow:
    """At the radii `r`: the pattern's dφ/dt, and the spiral along which a frame is smoothest.

    Angles are in radians. `envelope` is the brightness's g on a frame's nodes, which does not move.
    """

    r: Array
    pattern_speed: Array
    twist: Array
    envelope: Array


def contrast(brightness: Array, envelope: Array) -> Array:
    """The part of a brightness that moves. Where there is no light it is 1."""
    return np.divide(brightness, envelope, out=np.ones(brightness.shape), where=envelope > 1e-290)


def write_flow(file: h5py.File, flow: Flow) -> None:
    for name, values in vars(flow).items():
        file[f"flow/{name}"] = values


def read_flow(file: h5py.File) -> Flow | None:
    if "flow" not in file:
        return None
    return Flow(*(file[f"flow/{part.name}"][()] for part in fields(Flow)))
