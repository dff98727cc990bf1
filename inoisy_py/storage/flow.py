"""The /flow group of a polar field or a volume: what a reader needs, without its model."""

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


@dataclass(frozen=True)
class VolumeFlow:
    """On (r, θ): the brightness's g, and the pattern's dr/dt, r dθ/dt and r sin θ dφ/dt."""

    envelope: Array
    velocity: Array


def contrast(brightness: Array, envelope: Array) -> Array:
    """The part of a brightness that moves. Where there is no light it is 1."""
    return np.divide(brightness, envelope, out=np.ones(brightness.shape), where=envelope > 1e-290)


def write_flow(file: h5py.File, flow: Flow | VolumeFlow) -> None:
    for name, values in vars(flow).items():
        file[f"flow/{name}"] = values


def read_flow(file: h5py.File) -> Flow | VolumeFlow | None:
    if "flow" not in file:
        return None
    kind = VolumeFlow if "flow/velocity" in file else Flow
    return kind(*(file[f"flow/{part.name}"][()] for part in fields(kind)))
