"""From a movie, an observation, a fit or a config to its figure, for `.plot()` and the commands."""

import builtins
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from inoisy_py.config.document import from_keywords
from inoisy_py.config.loading import load_config
from inoisy_py.config.schema import Config
from inoisy_py.config.values import choose, suggestion
from inoisy_py.data.fit import Fit
from inoisy_py.data.frames import chosen_frames, evenly
from inoisy_py.data.movie import Movie, grid_of, is_traced, is_volume, name_of
from inoisy_py.data.observation import Observation
from inoisy_py.data.photon_ring import PhotonRing
from inoisy_py.data.settings import Layers, remembering
from inoisy_py.data.slices import PLANES, sliced
from inoisy_py.errors import InputError
from inoisy_py.formats import load, open_movie
from inoisy_py.grid import Axis, VolumeGrid
from inoisy_py.plotting.canvas import Style
from inoisy_py.plotting.display import Display
from inoisy_py.plotting.panels import CURVES, PANELS, View, draw, draw_together
from inoisy_py.plotting.volume import draw_slices, draw_volume_model


@dataclass(frozen=True)
class Request:
    """The flags of `inoisy plot`."""

    panel: str = "overview"
    frame: int = 0
    time: float | None = None
    frames: str | builtins.slice = ":"
    count: int = 4
    angle: float = 0.0
    overlay: Sequence[str] = ()
    of: str | None = None
    scale: str | None = None
    range: tuple[float, float] | None = None
    cmap: str | None = None
    units: str = "auto"
    beam: float | None = None
    ticks: bool = False
    slice: str | None = None
    label: Sequence[str] = ()

    def __post_init__(self) -> None:
        options = {
            "panel": PANELS,
            "units": ("auto", "grid", "physical"),
            "scale": ("log", "linear"),
            "slice": tuple(PLANES),
        }
        for name, choices in options.items():
            try:
                if (value := getattr(self, name)) is not None:
                    object.__setattr__(self, name, choose(value, choices))
            except ValueError as error:
                raise InputError(f"{name}: {error}") from None
        if self.count < 1:
            raise InputError(f"count must be 1 or more, not {self.count}")

    @classmethod
    def among(cls, options: dict[str, Any]) -> "Request":
        return cls(**{key.name: options[key.name] for key in fields(cls) if key.name in options})

    @property
    def style(self) -> Style:
        return Style(self.scale, self.range, self.cmap)


def plot(thing: Movie | Observation | Fit | PhotonRing, **options: Any) -> Figure:
    flags, others = [key.name for key in fields(Request)], options.pop("beside", ())
    sections = {name: value for name, value in options.items() if name not in flags}
    for name in sections.keys() - Config.model_fields.keys():
        raise InputError(f"plot has no option {name}; {suggestion(name, flags)}")
    request, layers = Request.among(options), [from_keywords(sections)] if sections else []
    if others:
        return _together([thing, *others], request, layers)
    return figure_of(thing, request, layers)


def figure_of_files(paths: Sequence[Path], request: Request, layers: Layers) -> Figure:
    with ExitStack() as stack:
        return _together([stack.enter_context(open_movie(path)) for path in paths], request, layers)


def _together(movies: Sequence[Any], request: Request, layers: Layers) -> Figure:
    panel = "light-curve" if request.panel == "overview" else request.panel
    if panel not in CURVES or not all(isinstance(movie, Movie) for movie in movies):
        raise InputError(
            f"several movies share only curves; choose the panel from {', '.join(CURVES)}"
        )
    stems = [movie.path.stem if movie.path else f"movie {n}" for n, movie in enumerate(movies, 1)]
    names = stems if len(set(stems)) == len(stems) else [name_of(movie) for movie in movies]
    if len(labels := request.label or names) != len(movies):
        raise InputError(f"give one label for each of the {len(movies)} movies")
    views = [
        View(
            displays_of(movie, request, layers)[0],
            request.of,
            angle=request.angle,
            label=str(label) or " ",
        )
        for movie, label in zip(movies, labels, strict=True)
    ]
    return draw_together(panel, views)


def figure_of(
    thing: Movie | Observation | Fit | PhotonRing, request: Request, layers: Layers
) -> Figure:
    if isinstance(thing, Movie):
        return _movie(thing, request, layers)
    if isinstance(thing, Observation):
        from inoisy_py.plotting.observation import draw_observation

        return draw_observation(thing)
    if isinstance(thing, PhotonRing):
        from inoisy_py.plotting.photon_ring import draw_photon_ring

        return draw_photon_ring(thing, request.angle, request.style)
    from inoisy_py.plotting.fit import draw_fit

    return draw_fit(thing, request.style)


def figure_of_file(path: Path, kind: str, request: Request, layers: Layers) -> Figure:
    if kind not in ("field", "images") and (request.panel != "overview" or request.overlay):
        raise InputError(f"--panel and --overlay are for movies, and {path} is not one")
    if kind == "config":
        from inoisy_py.plotting.model import draw_model

        config = load_config(path, layers)
        if isinstance(grid := config.grid.build(), VolumeGrid):
            return draw_volume_model(config, grid, request.style, path.name)
        return draw_model(config, _frame(request, grid.t), request.style, path.name)
    if kind == "modes":
        from inoisy_py.plotting.modes import draw_modes

        return draw_modes(path, request.count, request.style)
    if not isinstance(thing := load(path), Movie):
        return figure_of(thing, request, layers)
    with thing:
        return figure_of(thing, request, layers)


def displays_of(movie: Movie, request: Request, layers: Layers) -> list[Display]:
    """One, or a volume's two slices."""
    movie = remembering(movie, layers)[0] if layers else movie
    planes = [request.slice] if request.slice else [*PLANES] * is_volume(movie)
    return [
        Display.of(shown, request.units, request.beam, own_values=request.range is not None)
        for shown in [sliced(movie, plane) for plane in planes] or [movie]
    ]


def _movie(movie: Movie, request: Request, layers: Layers) -> Figure:
    (display, *others), curves = displays_of(movie, request, layers), []
    if request.overlay:
        from inoisy_py.raytrace.curves import overlays

        names = [request.overlay] if isinstance(request.overlay, str) else request.overlay
        curves = overlays(names, remembering(movie, layers)[1], is_traced(movie))
    t = grid_of(display.movie if request.units == "physical" else display.original).t
    strip = evenly(chosen_frames(request.frames, t.points), request.count)
    view = View(
        display,
        request.of,
        _frame(request, t),
        strip,
        request.angle,
        request.style,
        curves,
        request.ticks,
    )
    if others and request.panel in ("overview", "frame", "brightness", "field", "mean"):
        return draw_slices([view, replace(view, display=others[0])], request.panel)
    return draw(request.panel, view)


def _frame(request: Request, t: Axis) -> int:
    k, first = request.frame, -t.points
    if request.time is not None:
        k, first = round(min(max((request.time - t.start) / t.step, -1), t.points)), 0
    if not first <= k < t.points:
        raise InputError(
            f"there are frames 0 to {t.points - 1}, at t = {t.start:g} to {t.nodes[-1]:g}; "
            "choose one of them"
        )
    return k % t.points
