"""The `image` envelope: an array, a picture or a movie's mean, resampled onto the grid."""

from pathlib import Path

import numpy as np

from inoisy_py.config.brightness import Image
from inoisy_py.config.observation import ObservationConfig
from inoisy_py.data.frames import Frames
from inoisy_py.data.movie import is_imported
from inoisy_py.data.scales import angle_per_unit, settings_of
from inoisy_py.data.sky import field_of_view
from inoisy_py.data.turning import turned
from inoisy_py.errors import InputError
from inoisy_py.formats import describe, open_movie
from inoisy_py.formats.probe import Probe
from inoisy_py.grid import Array, Axis, Grid, RingGrid
from inoisy_py.hdf5 import open_hdf5
from inoisy_py.progress import log

# An image from the sky has noise about zero, which may take away this share of its flux.
_MOST_NEGATIVE_FLUX = 0.2


def image_envelope(config: Image, grid: Grid, sky: ObservationConfig) -> Array:
    path = Path(config.file)
    if config.dataset or _is_loose_hdf5(path):
        values = _dataset(path, config.dataset)
    else:
        values, config = _mean_frame(path, config, grid, sky)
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


def _is_loose_hdf5(path: Path) -> bool:
    """Whether it is HDF5, but no movie: a user's own, or a fit with its envelope."""
    probe = Probe(path)
    is_hdf5 = bool(probe.hdf5_groups | probe.hdf5_datasets)
    return is_hdf5 and "params" not in probe.hdf5_groups and "header" not in probe.hdf5_datasets


def _mean_frame(
    path: Path, config: Image, grid: Grid, sky: ObservationConfig
) -> tuple[Array, Image]:
    """If both it and the run have a size on the sky, those give its ranges."""
    with open_movie(path) as movie:
        frames, theirs = Frames(movie), settings_of(movie)
        values = frames.mean()
        if len(frames) > 1:
            log.info("the envelope is the mean of the %d frames of %s", len(frames), path)
        if not (is_imported(movie) and theirs.has_size):
            return values, config
        steps = np.array([frames.grid.x.step, frames.grid.y.step]) * angle_per_unit(movie, theirs)
    if 0 < -values[values < 0].sum() < _MOST_NEGATIVE_FLUX * values.sum():
        log.warning("the negative pixels of the envelope in %s are taken as zero", path)
        values = np.maximum(values, 0)
    values = turned(values[None], theirs.position_angle - sky.position_angle, steps[1] / steps[0])[
        0
    ]
    if not sky.has_size:
        return values, config
    square, ranges = grid.cartesian(), {}
    halves = steps * values.shape / 2 * square.x.length / field_of_view(square, sky)
    for name, axis, half in zip(("x_range", "y_range"), square.axes[1:], halves, strict=False):
        middle = axis.nodes.mean()
        ranges[name] = getattr(config, name) or (middle - half, middle + half)
    return values, config.model_copy(update=ranges)


def _dataset(path: Path, dataset: str | None) -> Array:
    if not Probe(path).start.startswith(b"\x89HDF") and (kind := describe(path)):
        raise InputError(
            f"brightness.envelope.dataset is for HDF5, and {path} is {kind}; remove it"
        )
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
