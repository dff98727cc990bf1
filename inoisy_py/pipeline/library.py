"""The Python interface. Each call gives its command's numbers, and writes no file unless told to.

A keyword is a config section, laid over the one that the input remembers, as --set is.
"""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from inoisy_py.config.document import from_keywords, override
from inoisy_py.config.loading import ConfigSource, load_config
from inoisy_py.config.schema import Config
from inoisy_py.data.fit import Fit
from inoisy_py.data.movie import Movie
from inoisy_py.data.observation import Observation
from inoisy_py.data.photon_ring import PhotonRing
from inoisy_py.data.settings import as_made
from inoisy_py.errors import InputError
from inoisy_py.formats import open_data, open_movie, warn_unless_hdf5
from inoisy_py.formats.destination import Destination, InFile, InMemory
from inoisy_py.grid import Array
from inoisy_py.parallel.team import Team
from inoisy_py.pipeline.configs import check_repeatable, config_from
from inoisy_py.raytrace.job import trace_movie
from inoisy_py.raytrace.ray_maps import RayMaps
from inoisy_py.simulation.runner import Runner

Name = str | os.PathLike[str]
_RAY_MAPS = RayMaps()


def _run_config(config: ConfigSource, sections: Mapping[str, Any]) -> Config:
    if not isinstance(config, str | os.PathLike | Mapping):
        raise InputError(f"a config is a path or a dict, not {type(config).__name__}")
    check_repeatable(config)
    alone = [override(key, None, "keyword") for key in ("solver.ranks", "output.path")]
    return config_from(config, [from_keywords(sections), *alone])


def _destination(to: Name | None, force: bool, *inputs: Any) -> Destination:
    if to is None:
        return InMemory()
    warn_unless_hdf5(Path(to))
    return InFile(
        Path(to), force, None, [Path(p) for p in inputs if isinstance(p, str | os.PathLike)]
    )


@contextlib.contextmanager
def _opened(given: Any, opener: Any, *kinds: type) -> Iterator[Any]:
    """The object itself, or what a path holds, for as long as it is needed."""
    if isinstance(given, str | os.PathLike):
        with contextlib.ExitStack() as stack:
            thing = opener(Path(given))
            yield stack.enter_context(thing) if isinstance(thing, Movie) else thing
    elif isinstance(given, kinds):
        yield given
    else:
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(
            f"this takes a {wanted} or a path, not {type(given).__name__}; Movie.from_array makes "
            "a movie of an array"
        )


def generate(config: ConfigSource, *, seed: int | None = None) -> Array:
    """Only the field that `simulate` would give, as an array with the axes (t, x, y).

    Args:
        config: The path of a YAML file, or a dict with the same keys.
        seed: In place of the config's.

    Example:
        >>> generate({"grid": {axis: {"points": 16} for axis in "txy"}, "model": "disk"}).shape
        (16, 16, 16)
    """
    with Runner(Team()) as runner:
        plan = runner.plan(_run_config(config, {} if seed is None else {"seed": seed}), light=True)
        return runner.draw(plan).values


class Simulator:
    """One set-up, for the movies of many seeds. Close it, or use it in a `with`.

    Args:
        config, sections: As for `simulate`.

    Example:
        >>> config = {"grid": {axis: {"points": 16} for axis in "txy"}, "model": "disk"}
        >>> with Simulator(config) as simulator:
        ...     movies = [simulator.draw(seed) for seed in range(3)]
    """

    def __init__(self, config: ConfigSource, **sections: Any) -> None:
        self._source, self._runner = config, Runner(Team())
        self._job = self._runner.prepare(_run_config(config, sections), None, light=True)

    def draw(
        self, seed: int | None = None, *, to: Name | None = None, force: bool = False
    ) -> Movie:
        """The movie of a seed.

        Args:
            seed: By default the config's.
            to, force: As for `simulate`.
        """
        plan, destination = self._job.plan, _destination(to, force, self._source)
        if seed is not None:
            seed = load_config(plan.config.to_dict(), [override("seed", seed, "draw")]).seed
        destination.check(plan.file_bytes, plan.config.input_files())
        self._runner.make(self._job, plan.config.seed if seed is None else seed, destination)
        return destination.movie()

    def close(self) -> None:
        """Free the solver's memory."""
        self._runner.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def simulate(
    config: ConfigSource,
    seed: int | None = None,
    *,
    to: Name | None = None,
    force: bool = False,
    **sections: Any,
) -> Movie:
    """Draw a field and its brightness, as `inoisy run` does, in this process.

    Args:
        config: A dict, or the path of a YAML file or of a result that stores one.
        seed: In place of the config's.
        to: An HDF5 file to write it into, piece by piece. By default it stays in memory.
        force: Replace that file if it exists.
        sections: Config sections to lay over it, such as `model={"axis_ratio": 0.2}`. A `model`,
            a `spectrum` or the brightness's `amplitude` may be a function.

    Example:
        >>> simulate({"grid": {axis: {"points": 16} for axis in "txy"}, "model": "disk"}, seed=3)
        <Movie in memory: 16 x 16 x 16>
    """
    with Simulator(config, **sections) as simulator:
        return simulator.draw(seed, to=to, force=force)


def trace(
    movie: Movie | Name, *, to: Name | None = None, force: bool = False, **sections: Any
) -> Movie:
    """The images of a thin disk around a black hole, as `inoisy trace` makes them.

    The last few ray maps are kept, so further movies that are seen in the same way cost less.

    Args:
        movie: The disk's brightness, on axes in GM/c³ and GM/c²; or the path of one.
        to, force: As for `simulate`.
        sections: Such as `black_hole={"spin": 0.9}` and `camera={"inclination": 50}` (degrees).

    Example:
        >>> disk = simulate({"grid": {axis: {"points": 16} for axis in "txy"}, "model": "disk"})
        >>> trace(disk, black_hole={"spin": 0.9}, camera={"inclination": 50, "pixels": 32})
        <Movie in memory: 16 x 32 x 32>
    """
    with _opened(movie, open_movie, Movie) as field:
        destination = _destination(to, force, field.path)
        trace_movie(field, [from_keywords(sections)], destination, Team(), _RAY_MAPS)
    return destination.movie()


def photon_ring(
    movie: Movie | Name,
    angles: Sequence[float] = (0.0, 90.0),
    *,
    max_baseline: float = 1000.0,
    outer_radius: float | None = None,
    beam: float = 20.0,
    **sections: Any,
) -> PhotonRing:
    """Each frame's V(u) by order, from the rays, as `inoisy photon-ring` finds it.

    Args:
        movie: The disk, as for `trace`, and not its images.
        angles: Of the baselines, in degrees from α towards β.
        max_baseline: In Gλ. The work grows as its square.
        outer_radius: Where the disk has faded out, in M. By default beyond 99% of its emission.
        beam: The FWHM in µas by which the ring is blurred, to find its brightest part.
        sections: As for `trace`; and `observation={"mass": 6.5e9, "distance": 16.8e6}`.

    Example:
        >>> disk = simulate({"grid": {"x": {"points": 64}, "y": {"points": 64}}, "model": "disk"})
        >>> ring = photon_ring(disk, max_baseline=100, observation={"mass": 4e6, "distance": 8150})
        >>> ring.widths(order=2).round()  # In µas.
        array([50., 50.])
    """
    from inoisy_py.raytrace.photon_ring import Wanted, measure_ring

    wanted = Wanted(angles, max_baseline, outer_radius, beam)
    with _opened(movie, open_movie, Movie) as field:
        return measure_ring(field, [from_keywords(sections)], wanted, Team())


def observe(movie: Movie | Name, **sections: Any) -> Observation:
    """What a VLBI array records of a movie, as `inoisy observe` finds it.

    Args:
        movie: Images, or a field's brightness; or the path of either.
        sections: Such as `observation={"array": "eht2017", "mass": 4e6, "distance": 8150}`, in
            solar masses and parsecs.

    Example:
        >>> disk = simulate({"grid": {axis: {"points": 16} for axis in "txy"}, "model": "disk"})
        >>> observe(disk, observation={"field_of_view": 100, "times": 8}).source
        'SGRA'
    """
    from inoisy_py.interferometry.observe import observe_movie

    with _opened(movie, open_movie, Movie) as source:
        return observe_movie(*as_made(source, [from_keywords(sections)]))


def infer(data: Movie | Observation | Name, **sections: Any) -> Fit:
    """Fit a model's angles, or others of its scalars, as `inoisy infer` does.

    Args:
        data: A movie or an observation, or the path of either.
        sections: Such as `inference={"fit": ["flow_angle"]}`, or the `grid` of a bare array.

    Returns:
        A `Fit`, whose `summary` has the angles in degrees, their `uncertainty` and the `status`.

    Example:
        >>> grid = {axis: {"points": 16} for axis in "txy"}
        >>> disk = simulate({"grid": grid, "model": {"kind": "disk", "flow_angle": 180}})
        >>> infer(disk, inference={"fit": ["flow_angle"]}).summary["rotation"]
        'clockwise'
    """
    from inoisy_py.inference.fit import fit
    from inoisy_py.inference.inputs import config_of

    with _opened(data, open_data, Movie, Observation) as source:
        return fit(source, config_of(source, [from_keywords(sections)]), Team(), None)
