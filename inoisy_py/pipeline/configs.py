"""The config of a run, from wherever the user keeps it."""

from collections.abc import Mapping
from pathlib import Path

from inoisy_py.config.axes import with_axes
from inoisy_py.config.loading import ConfigSource, config_for_data, load_config
from inoisy_py.config.schema import Config
from inoisy_py.data.movie import grid_of
from inoisy_py.data.settings import Layers
from inoisy_py.errors import InputError
from inoisy_py.formats import describe, native, open_movie
from inoisy_py.formats.inventory import inventory
from inoisy_py.hdf5 import is_hdf5


def config_from(source: ConfigSource, layers: Layers, own_axes: bool = False) -> Config:
    """From a mapping, a YAML file, or the config stored in one of our HDF5 files.

    A converted file stores that of its rings. With `own_axes` it is moved to the file's x and y.
    """
    if isinstance(source, Mapping):
        return load_config(source, layers)
    if kind := describe(path := Path(source)):
        raise InputError(f"{path} is {kind}, and no config; `inoisy example` lists some")
    if not is_hdf5(path):
        return load_config(path, layers)
    stored = native.stored_config(path)
    if own_axes and "rings" in inventory(path).get("inputs", {}):
        with open_movie(path) as movie:
            stored = with_axes(stored, grid_of(movie))
    return config_for_data(stored, str(path), layers)


def stores_a_config(path: Path) -> bool:
    return is_hdf5(path)


def check_repeatable(source: ConfigSource, has_source: bool = False) -> None:
    """Refuse a stored config that does not give the file's field."""
    if isinstance(source, Mapping) or describe(Path(source)) or not is_hdf5(Path(source)):
        return
    inputs = inventory(Path(source)).get("inputs", {})
    if "--source" in inputs and not has_source:
        raise InputError(f"{source} was made with --source; give that file again")
    if "imported" in inputs:
        raise InputError(f"{source} came from {inputs['imported']}, so no config makes it again")


def disk_of_the_c_code(path: Path) -> dict:
    return native.disk_in(path)
