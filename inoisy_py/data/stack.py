"""An array whose frames are read, or made, only as they are asked for."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from inoisy_py.grid import Array


class Stack:
    """It is sliced like an h5py dataset."""

    def __init__(self, shape: tuple[int, ...], dtype: Any, frame: Callable[[int], Array]) -> None:
        self.shape, self.dtype, self.ndim, self._make = shape, np.dtype(dtype), len(shape), frame

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Array]:
        return (self[k] for k in range(len(self)))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self[()], dtype)

    def __getitem__(self, key: Any) -> Array:
        when, *where = (key or (slice(None),)) if isinstance(key, tuple) else (key,)
        if when is Ellipsis or when is None:
            return self[()][key]
        numbers = np.arange(len(self))[when]
        if numbers.ndim == 0:
            return self._make(int(numbers))[tuple(where)]
        shape = np.broadcast_to(0, self.shape[1:])[tuple(where)].shape
        values = np.empty((len(numbers), *shape), self.dtype)
        for n, k in enumerate(numbers.tolist()):
            values[n] = self._make(k)[tuple(where)]
        return values


def mapped(frames: Any, change: Callable[[Array], Array], shape: tuple[int, ...] = ()) -> Stack:
    """Each of its frames, changed. `shape` is that of a new frame, if it differs."""
    return Stack(
        (len(frames), *(shape or frames.shape[1:])),
        float,
        lambda k: change(np.asarray(frames[k], float)),
    )
