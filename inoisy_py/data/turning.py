"""Frames with north up, for pictures and for formats that know no position angle."""

import math
from typing import Any

import numpy as np

from inoisy_py.data.stack import mapped
from inoisy_py.grid import Array


def turned(frames: Any, degrees: float, aspect: float = 1.0) -> Any:
    """Counter-clockwise about their middle, on as many more pixels as their corners need.

    `aspect` is a pixel's height over its width. A frame that is nowhere negative stays so, and
    keeps its flux.
    """
    from scipy.ndimage import affine_transform

    if degrees % 360 == 0:
        return frames
    if degrees % 90 == 0 and math.isclose(aspect, 1):
        quarters = round(degrees / 90)
        shape = frames.shape[1:][:: -1 if quarters % 2 else 1]
        return mapped(frames, lambda frame: np.rot90(frame, quarters), shape)
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    back = np.array([[cos, sin * aspect], [-sin / aspect, cos]])
    old = np.array(frames.shape[1:])
    reach = np.abs(np.linalg.inv(back)) @ old
    new = old + 2 * np.ceil((reach - old) / 2 - 1e-9).astype(int)
    offset = (old - 1) / 2 - back @ (new - 1) / 2

    def turn(frame: Array) -> Array:
        result = affine_transform(frame, back, offset, tuple(new), mode="grid-constant")
        if frame.min() < 0 or not frame.any():
            return result
        result = np.maximum(result, 0)  # A cubic overshoots beside a thin ring.
        return result * (frame.sum() / result.sum())

    return mapped(frames, turn, tuple(new.tolist()))
