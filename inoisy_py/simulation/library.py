"""A field in memory, for use from Python."""

from inoisy_py.config.document import override
from inoisy_py.config.loading import ConfigSource, load_config
from inoisy_py.grid import Array
from inoisy_py.parallel.team import Team
from inoisy_py.simulation.runner import Runner


def generate(config: ConfigSource, *, seed: int | None = None) -> Array:
    """The field that `inoisy run` would write as /data/data_raw, with axes (t, x, y).

    `config` is the path of a YAML file, or a mapping with the same keys. The calling process does
    all the work and no file is written. Raises InputError or ConvergenceError.
    """
    overrides = [override("solver.ranks", None, "generate")]
    if seed is not None:
        overrides.append(override("seed", seed, "generate"))
    with Runner(Team()) as runner:
        return runner.draw(runner.plan(load_config(config, overrides), light=True)).values
