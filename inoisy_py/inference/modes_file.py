"""A model's modes on disk."""

import os
from pathlib import Path

import numpy as np

from inoisy_py.config.loading import load_config
from inoisy_py.config.schema import Config
from inoisy_py.errors import InputError
from inoisy_py.formats.native import stored_config
from inoisy_py.grid import Array, describe_shape
from inoisy_py.hdf5 import open_hdf5
from inoisy_py.inference.modes import ModeSet
from inoisy_py.storage.arrays import editing
from inoisy_py.storage.format import read_meta, standard_meta, write_meta
from inoisy_py.storage.staging import staged


class Modes:
    """Orthonormal movies, in order of falling singular value. `modes[k]` is one, as (t, x, y)."""

    def __init__(self, modes: ModeSet, config: dict) -> None:
        self._modes, self.config = modes, config
        self.singular_values, self.harmonics = modes.singular_values, modes.harmonics
        self.shape = (modes.frames, *modes.patterns.shape[1:])

    def __len__(self) -> int:
        return len(self.singular_values)

    def __getitem__(self, k: int) -> Array:
        return np.multiply.outer(
            self._modes.at(np.arange(self.shape[0]))[:, k], self._modes.patterns[k]
        ).real

    def project(self, movie: Array) -> Array:
        """Each mode's coefficient. For the model's own fields its rms is the singular value.

        Args:
            movie: A field on (t, x, y), in the modes' shape.
        """
        if np.shape(movie) != self.shape:
            raise InputError(
                f"the movie is {describe_shape(np.shape(movie))}, but the modes are "
                f"{describe_shape(self.shape)}; compute them on the movie's grid"
            )
        return self._modes.project(np.asarray(movie))

    def combine(self, coefficients: Array) -> Array:
        """The movie with these coefficients.

        Args:
            coefficients: One for each mode, in the field's unit.
        """
        return self._modes.combine(coefficients)


def write_modes(modes: ModeSet, config: Config, path: Path, force: bool) -> None:
    with staged(path, force) as partial, editing(partial, "w") as file:
        for name in ("singular_values", "harmonics", "patterns"):
            file[f"modes/{name}"] = getattr(modes, name)
        write_meta(file, standard_meta("modes") | {"config": config.to_yaml()})


def load_modes(path: str | os.PathLike[str]) -> Modes:
    """Read a file that `inoisy modes` wrote.

    Args:
        path: The file.

    Example:
        After `inoisy modes quickstart.yaml --count 4 -o modes.h5`:

        >>> modes = load_modes("modes.h5")
        >>> modes.project(modes[1]).round() + 0
        array([0., 1., 0., 0.])
    """
    with open_hdf5(Path(path)) as file:
        if read_meta(file).get("kind") != "modes":
            raise InputError(f"{path} holds no modes; give a file from `inoisy modes`")
        values, harmonics, patterns = (
            file[f"modes/{name}"][()] for name in ("singular_values", "harmonics", "patterns")
        )
    config = stored_config(Path(path))
    return Modes(
        ModeSet(values, harmonics, patterns, load_config(config).grid.build().t.points), config
    )
