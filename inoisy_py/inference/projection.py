"""The story of `inoisy modes`: a model's top modes, and a movie's share in each."""

from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.config.schema import Config
from inoisy_py.data.movie import Movie
from inoisy_py.inference.inputs import cube_of
from inoisy_py.inference.modes import top_modes
from inoisy_py.inference.modes_file import Modes, write_modes
from inoisy_py.inference.operators import Operators
from inoisy_py.inference.pixels import fluctuations
from inoisy_py.progress import log

_DEFAULT_COUNT = 60
_TOLERANCE = 1e-6


def find_modes(
    config: Config, count: int | None, movie: Movie | None, path: Path, force: bool
) -> dict[str, Any]:
    """Write them, and return their table, with the movie's `coefficients` if there is one."""
    grid = config.grid.build().cartesian()
    if (scheme := config.field.scheme) != "standard":
        log.warning(
            "these are the modes of the standard stencil; a %s field's are less smooth", scheme
        )
    values = fluctuations(*cube_of(movie, "auto", grid)) if movie else None
    count = count or (config.inference.modes if config.inference else None) or _DEFAULT_COUNT
    modes = top_modes(Operators(config, grid), count, _TOLERANCE)
    facts = {
        "singular_values": modes.singular_values.tolist(),
        "harmonics": modes.harmonics.tolist(),
    }
    if values is not None:
        coefficients = Modes(modes, {}).project(values)
        share = float(np.sum(coefficients**2) / max(np.sum(values**2), 1e-300))
        facts |= {"coefficients": coefficients.tolist(), "explained": share}
    write_modes(modes, config, path, force)
    return facts
