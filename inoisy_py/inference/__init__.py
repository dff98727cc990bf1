"""A model's principal modes, and its parameters from a movie or from visibilities."""

from inoisy_py.inference.modes_file import Modes, load_modes

__all__ = ["Modes", "load_modes"]
