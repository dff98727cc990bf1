"""A movie as a picture shows it: in µas, hours and Jy where these are known, and with north up."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.patches import Circle

from inoisy_py.data.frames import DATASETS, Frames, light_curve, quantities
from inoisy_py.data.movie import Movie, changed, contents_of, grid_of, is_traced
from inoisy_py.data.scales import Scales, beam_sigma, scales_of, size_on_the_sky
from inoisy_py.data.sky import MICROARCSECOND
from inoisy_py.data.slices import PLANES
from inoisy_py.data.stack import Stack, mapped
from inoisy_py.data.stokes import facing_north, relative_to_north
from inoisy_py.data.turning import turned
from inoisy_py.grid import Array, Axis, Grid, centred_axis


@dataclass(frozen=True)
class Display:
    """`movie` is in the units of the picture, and `original` in its own."""

    movie: Movie
    original: Movie
    scales: Scales
    beam: float | None = None

    @classmethod
    def of(
        cls, movie: Movie, units: str = "auto", beam: float | None = None, own_values: bool = False
    ) -> "Display":
        """`beam` is a FWHM in µas. With `own_values`, `auto` leaves the brightness as it is."""
        known, blur = scales_of(movie), beam_sigma(movie, beam)
        if units == "physical":
            size_on_the_sky(movie)
        scales = Scales() if units == "grid" else known
        if 1 in grid_of(movie).shape[1:3]:  # A line is no picture of the sky.
            scales = Scales(hours=scales.hours)
        if own_values and units == "auto":
            scales = replace(scales, janskys=None)
        shown = movie if scales == Scales() and not blur else _converted(movie, scales, blur)
        return cls(shown, movie, scales, beam)

    @property
    def is_on_the_sky(self) -> bool:
        return self.scales.microarcseconds is not None

    def label_axes(self, axes: Any) -> None:
        if not self.is_on_the_sky:
            names = (
                (r"$\alpha$ (M)", r"$\beta$ (M)")
                if is_traced(self.movie)
                else PLANES.get(self.movie.meta.get("slice", ""), "xy")
            )
            axes.set(xlabel=names[0], ylabel=names[1])
            return
        grid, per_unit = grid_of(self.original), self.scales.microarcseconds or 1
        sizes = [per_unit * grid.x.length / 2, per_unit * grid.y.length / 2]
        width, height = sizes[:: -1 if 45 < self.scales.position_angle % 180 < 135 else 1]
        axes.set(
            xlabel="east (µas)", ylabel="north (µas)", xlim=(-width, width), ylim=(-height, height)
        )
        # Our x runs to the west.
        axes.xaxis.set_major_formatter(lambda x, _: f"{0 - x:g}".replace("-", "−"))
        if self.beam:
            corner = 0.65 * self.beam + 0.04 * width
            place = corner - width, corner - height
            axes.add_patch(Circle(place, self.beam / 2, fill=False, color="white", linewidth=1))

    def placed(self, points: Array) -> Array:
        """Rows x and y on the original's axes, on the picture's."""
        if not self.scales.microarcseconds:
            return points
        grid = grid_of(self.original)
        offset = points[0] - grid.x.nodes.mean() + 1j * (points[1] - grid.y.nodes.mean())
        offset = (
            offset
            * self.scales.microarcseconds
            * np.exp(1j * np.radians(self.scales.position_angle))
        )
        return np.array([offset.real, offset.imag])

    def colour_label(self, quantity: str) -> str:
        is_physical = self.scales.janskys and self.is_on_the_sky and _shines(quantity)
        return f"{quantity} (Jy/µas²)" if is_physical else quantity

    def flux_label(self, quantity: str) -> str:
        if self.scales.janskys and _shines(quantity):
            return "flux (Jy)" if quantity == "brightness" else f"{quantity} (Jy)"
        return f"{quantity}, summed over space"

    def light_curve(self, quantity: str) -> Array:
        factor = self.scales.janskys if _shines(quantity) else None
        movie = facing_north(self.original, self.scales.position_angle * self.is_on_the_sky)
        return light_curve(movie, quantity) * (factor or 1)

    @property
    def time_label(self) -> str:
        return "time (h)" if self.scales.hours else "t"

    def moment(self, k: int) -> str:
        now = (grid := grid_of(self.movie)).t.nodes[k]
        time = f"t = {now:.{4 if abs(now) < 1e4 else 6}g}" + " h" * bool(self.scales.hours)
        return self.titled("" if grid.still else time)

    def titled(self, text: str) -> str:
        return ", ".join(filter(None, [self.movie.meta.get("slice"), text]))

    @property
    def length_unit(self) -> str:
        return " (µas)" if self.is_on_the_sky else " (M)" * is_traced(self.movie)

    @property
    def baseline_unit(self) -> tuple[float, str]:
        """What turns cycles per unit of the picture's length into it, and its name."""
        return (
            (1e-9 / MICROARCSECOND, "Gλ") if self.is_on_the_sky else (1, "cycles per unit length")
        )


def _shines(quantity: str) -> bool:
    return quantity != "field" and not quantity.startswith("step_")


def _converted(movie: Movie, scales: Scales, blur: float) -> Movie:
    """`blur` is a Gaussian's σ, in the grid's unit."""
    from scipy.ndimage import gaussian_filter

    grid, per_unit = grid_of(movie), scales.microarcseconds
    t, x, y = grid.axes[:3]
    sigmas = blur / x.step, blur / y.step

    def shown(quantity: str) -> Stack:
        janskys = scales.janskys if _shines(quantity) else None
        factor = janskys / per_unit**2 if janskys and per_unit else 1.0
        frames = mapped(
            Frames(movie, quantity).planar,
            lambda frame: factor * gaussian_filter(frame, sigmas, mode="constant"),
        )
        return turned(frames, scales.position_angle if per_unit else 0, y.step / x.step)

    arrays = {DATASETS.get(name, name): shown(name) for name in quantities(movie)}
    arrays = relative_to_north(arrays, scales.position_angle if per_unit else 0)
    if scales.hours:
        t = Axis(t.points, 0.0, t.length * scales.hours, t.boundary)
    if per_unit and arrays:
        counts = next(iter(arrays.values())).shape[1:]
        x, y = (
            centred_axis(n, per_unit * n * a.step / 2, a.boundary)
            for n, a in zip(counts, (x, y), strict=True)
        )
    arrays |= {name: a for name, a in contents_of(movie).arrays.items() if name.startswith("lc_")}
    present = tuple(a for a in grid.present if a < 3)
    return changed(movie, grid=Grid((t, x, y), present), view=None, arrays=arrays, flow=None)
