"""A judged fit as a `Fit`: its summary, and a config that draws a like movie."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from inoisy_py.config.axes import with_axes
from inoisy_py.data.fit import Fit, ScanAxis
from inoisy_py.data.movie import Movie
from inoisy_py.data.observation import Observation
from inoisy_py.data.settings import data_config
from inoisy_py.inference.job import Found, Job
from inoisy_py.inference.parameters import value_in, with_values
from inoisy_py.inference.pixel_likelihood import PixelLikelihood
from inoisy_py.inference.verdict import Verdict

# Of a squared pixel. A field that seems to have been through a coarser stencil is drawn by one.
_SMOOTHED = 0.3
_RMS_OF = {"scatter": "noise_floor", "gain_amplitude": "gain_amplitude"}


def as_fit(
    verdict: Verdict, job: Job, found: Found, own: Movie | Observation | None, path: Path | None
) -> Fit:
    """`own` is the data, if their stored config is the truth."""
    parameters = job.search.parameters
    inputs: dict[str, Any] = {"data": str(path.resolve()) if path else "in memory"}
    if own is not None:
        stored = data_config(own.config, "the data", [])
        inputs["truth"] = {p.name: value_in(stored, p.name) for p in parameters}
    scan = [ScanAxis(p.name, p.nodes, p.periodic, p.logarithmic) for p in parameters]
    surface = job.search.surface if found.minima else np.zeros(job.search.shape)
    return Fit(
        _summary(verdict, job, found),
        surface,
        found.envelope,
        scan,
        _best_config(verdict, job, found),
        inputs,
    )


def _uses_stencil(job: Job, found: Found) -> bool:
    return job.uses_stencil or isinstance(found.objective, PixelLikelihood)


def _summary(verdict: Verdict, job: Job, found: Found) -> dict[str, Any]:
    """With the model's angles, whether they were fitted or held fixed."""
    angles = {k: v for k, v in job.config.model if k in ("flow_angle", "opening_angle")}
    levels = found.minima[0].point.levels if found.minima and found.sky else {}
    noise = {new: math.exp(levels[old] / 2) for old, new in _RMS_OF.items() if old in levels}
    if "gain_phase" in levels:
        noise["gain_phase"] = math.degrees(math.exp(levels["gain_phase"] / 2))
    facts = {
        "uncertainty": verdict.errors,
        "status": verdict.status,
        "constrained": verdict.status in ("constrained", "ambiguous"),
        "goodness": asdict(verdict.goodness) if verdict.goodness else None,
        "rotation": verdict.rotation,
        "amplitude": verdict.amplitude,
        "correlation": None if verdict.correlation is None else verdict.correlation.tolist(),
        "likelihood": "stencil" if _uses_stencil(job, found) else "rings",
        "lens": job.is_lensed,
    }
    return (
        angles
        | verdict.values
        | facts
        | ({"noise": noise} if noise else {})
        | {"rivals": verdict.rivals, "notes": verdict.notes}
    )


def _best_config(verdict: Verdict, job: Job, found: Found) -> dict[str, Any]:
    known = {name: value for name, value in verdict.values.items() if value is not None}
    config = job.config.model_copy(update={"observation": found.sky}) if found.sky else job.config
    best = with_values(config, known).to_dict()
    if found.minima and not _uses_stencil(job, found):
        is_smooth = found.minima[0].point.levels.get("step", 0) > _SMOOTHED
        if not is_smooth and config.field.scheme == "standard":
            best["field"]["scheme"] = "polar"
            best = with_axes(best, job.grid) | {"solver": {}}
    if found.envelope is None:
        best["field"]["sigma"] *= verdict.amplitude or 1
        return best
    edges = {
        f"{name}_range": [a.start - a.step / 2, a.end - a.step / 2]
        for name, a in zip("xy", found.grid.axes[1:], strict=True)
    }
    image = {"kind": "image"} | edges
    return best | {
        "brightness": {"envelope": image, "amplitude": verdict.amplitude, "standardize": "none"}
    }
