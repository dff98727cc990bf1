"""A user's NumPy file."""

from pathlib import Path

import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Array


def read_npy(path: Path) -> Array:
    try:
        with path.open("rb") as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"cannot read {path} as one array from numpy.save: {error}") from None
