"""Ray maps, kept for the next movie that is seen in the same way."""

import threading
from typing import Any

from inoisy_py.config.black_hole import CameraConfig
from inoisy_py.parallel.team import Team
from inoisy_py.raytrace.optics import Optics, Samples
from inoisy_py.raytrace.screen import map_screen

_MOST_BYTES, _MOST_MAPS = 1 << 28, 16
# These say which frames are made, and not where the rays go.
_OF_THE_FRAMES = {"light": "slow", "times": None, "keep_orders": False}


class RayMaps:
    """All ranks keep the same ones, since each holds a map whole."""

    def __init__(self, most_bytes: int = _MOST_BYTES) -> None:
        self._most_bytes, self._lock = most_bytes, threading.Lock()
        self._maps: dict[Any, list[Samples]] = {}

    def get(self, optics: Optics, camera: CameraConfig, team: Team) -> list[Samples]:
        """Collective."""
        key = optics, camera.model_copy(update=_OF_THE_FRAMES)
        with self._lock:
            samples = self._maps.pop(key, None) or map_screen(optics, camera, team)
            self._maps[key] = samples
            while self._maps and (self._bytes() > self._most_bytes or len(self._maps) > _MOST_MAPS):
                del self._maps[next(iter(self._maps))]
        return samples

    def _bytes(self) -> int:
        orders = (order for samples in self._maps.values() for order in samples)
        return sum(array.nbytes for order in orders for array in vars(order).values())
