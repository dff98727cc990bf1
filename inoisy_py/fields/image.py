"""The `image` envelope: an array or a picture from a file, resampled onto the grid."""

from pathlib import Path

import numpy as np

from inoisy_py.config.brightness import Image
from inoisy_py.errors import InputError
from inoisy_py.grid import Array, Axis, Grid, RingGrid
from inoisy_py.hdf5 import open_hdf5
from inoisy_py.storage.npy import read_npy

_PICTURES = (".png", ".jpg", ".jpeg", ".tif", ".tiff")


def image_envelope(config: Image, grid: Grid) -> Array:
    path = Path(config.file)
    values = _read(path, config.dataset)
    values = values[0] if values.ndim == 3 and len(values) == 1 else values
    if values.ndim != 2 or values.dtype.kind not in "fiub" or not values.size:
        raise InputError(
            f"the envelope in {path} must be a 2-D array of real numbers, with axes (x, y)"
        )
    if (bad := ~(np.isfinite(values) & (values >= 0))).any():
        index = tuple(np.argwhere(bad)[0].tolist())
        raise InputError(
            f"the envelope in {path} is {values[index]} at {index}; it must be finite, from 0 up"
        )
    if isinstance(grid, RingGrid):
        return _on_rings(values, config, grid)
    along_x = _weights(grid.x, config.x_range, values.shape[0])
    return along_x @ values @ _weights(grid.y, config.y_range, values.shape[1]).T


def _on_rings(values: Array, config: Image, grid: RingGrid) -> Array:
    """By default the pixels tile the square around the rings."""
    from scipy.ndimage import map_coordinates

    extents = [extent or (-grid.r.end, grid.r.end) for extent in (config.x_range, config.y_range)]
    shares = [
        (points - start) / (end - start)
        for points, (start, end) in zip(grid.frame_points(), extents, strict=True)
    ]
    index = [share * count - 0.5 for share, count in zip(shares, values.shape, strict=True)]
    inside = (np.abs(np.array(shares) - 0.5) <= 0.5).all(axis=0)
    return inside * map_coordinates(values.astype(float), index, order=1, mode="nearest")


def _read(path: Path, dataset: str | None) -> Array:
    suffix = path.suffix.lower()
    if suffix == ".npy":
        return read_npy(path)
    try:
        if suffix in _PICTURES:
            from PIL import Image as Pictures

            with Pictures.open(path) as picture:
                deep = picture.mode[0] in "IF"
                grey = np.asarray(picture if deep else picture.convert("L"), float)
                full = 1 if picture.mode == "F" else 65535 if deep else 255
            return grey[::-1].T / full  # As it is seen: x to the right, y up.
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"cannot read the envelope {path}: {error}") from None
    with open_hdf5(path) as file:
        found: list[str] = []
        file.visititems(
            lambda name, item: found.append(name) if getattr(item, "ndim", 0) > 1 else None
        )
        name = dataset.lstrip("/") if dataset else found[0] if len(found) == 1 else None
        if name not in found:
            options = ", ".join(found) or "it has no 2-D array"
            raise InputError(f"brightness.envelope.dataset must name an array in {path}: {options}")
        return file[name][()]


def _weights(axis: Axis, extent: tuple[float, float] | None, count: int) -> Array:
    """Linear interpolation; the kernel widens where pixels are finer than the grid.

    The pixels tile `extent`, or by default the grid's own cells.
    """
    start, end = extent or (axis.start - axis.step / 2, axis.end - axis.step / 2)
    pixel = (end - start) / count
    distance = np.abs(axis.nodes[:, None] - (start + (np.arange(count) + 0.5) * pixel))
    weights = np.maximum(1 - distance / max(pixel, axis.step), 0)
    weights[(axis.nodes < start) | (axis.nodes > end)] = 0
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
