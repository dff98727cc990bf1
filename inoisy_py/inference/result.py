"""A finished fit: how far it can be trusted."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inoisy_py.config.observation import ObservationConfig
from inoisy_py.config.schema import Config
from inoisy_py.data.fit import Fit, ScanAxis
from inoisy_py.grid import Array, Grid
from inoisy_py.inference.objective import Objective
from inoisy_py.inference.parameters import Parameter, with_values
from inoisy_py.inference.search import Minimum, Search

# In −2 ln(likelihood). A signal must beat plain noise, and the best node the worst, by the first;
# a second minimum within the second is a rival.
_EVIDENCE, _RIVAL = 25.0, 9.0
# The subspace loss has no such scale: the modes must hold this share of the data.
_SUBSPACE_SHARE = 0.05


@dataclass(frozen=True)
class Verdict:
    parameters: list[Parameter]
    grid: Grid
    losses: Array
    envelope: Array | None
    status: str
    values: dict[str, float | None]
    errors: dict[str, float | None]
    amplitude: float = 0.0
    rivals: list[dict[str, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    sky: ObservationConfig | None = None

    def summary(self, config: Config) -> dict[str, Any]:
        """With the model's angles, whether they were fitted or held fixed."""
        angles = {k: v for k, v in config.model if k in ("flow_angle", "opening_angle")}
        facts = {
            "uncertainty": self.errors,
            "status": self.status,
            "constrained": self.status != "unconstrained",
        }
        return (
            angles
            | self.values
            | facts
            | {"amplitude": self.amplitude, "rivals": self.rivals, "notes": self.notes}
        )


def no_signal(
    search: Search,
    grid: Grid,
    envelope: Array | None,
    losses: Array | None = None,
    note: str = "the data do not vary in time",
) -> Verdict:
    nothing: dict[str, float | None] = {p.name: None for p in search.parameters}
    surface = np.zeros(search.shape) if losses is None else losses
    return Verdict(
        search.parameters, grid, surface, envelope, "unconstrained", nothing, nothing, notes=[note]
    )


def judge(
    search: Search,
    objective: Objective,
    losses: Array,
    minima: list[Minimum],
    envelope: Array | None,
) -> Verdict:
    best, parameters = minima[0], search.parameters
    gain = objective.loss_without_signal() - best.score.loss
    needed = (
        _EVIDENCE if objective.is_likelihood else _SUBSPACE_SHARE * objective.loss_without_signal()
    )
    if gain < needed:
        return no_signal(
            search,
            objective.grid,
            envelope,
            losses,
            "the model fits no better than noise alone does",
        )
    if np.ptp(losses) < _RIVAL:
        return no_signal(search, objective.grid, envelope, losses, "the loss surface is flat")
    errors = _errors(best, parameters) if objective.is_likelihood else [None] * len(parameters)
    if objective.is_likelihood and not any(errors):
        return no_signal(search, objective.grid, envelope, losses, "the loss has no clear minimum")
    notes = (
        []
        if objective.is_likelihood
        else ["the subspace loss is not a likelihood, and gives no uncertainties"]
    )
    for p, position, error in zip(parameters, best.point, errors, strict=False):
        if not p.periodic and not 1e-6 < position < p.points - 1 - 1e-6:
            notes.append(f"{p.name} is at the end of its range; widen inference.fit.{p.name}.range")
        elif objective.is_likelihood and error is None:
            notes.append(f"the data do not constrain {p.name}")
    rivals = [
        search.values(other.point) | {"excess_loss": other.score.loss - best.score.loss}
        for other in minima[1:]
        if other.score.loss - best.score.loss < _RIVAL
    ]
    status = "ambiguous" if rivals else "constrained"
    values: dict[str, Any] = search.values(best.point)
    spread = dict(zip(values, errors, strict=True))
    return Verdict(
        parameters,
        objective.grid,
        losses,
        envelope,
        status,
        values,
        spread,
        float(best.score.amplitude),
        rivals,
        notes,
    )


def _errors(best: Minimum, parameters: list[Parameter]) -> list[float | None]:
    """One standard deviation, marginal over the other parameters and the noise level."""
    count, curvature = len(parameters), best.curvature
    # Where there is no noise to speak of, its level has no curvature, and no effect.
    keep = count + int(curvature[-1, -1] > 1)
    values, vectors = np.linalg.eigh(curvature[:keep, :keep])
    spreads = np.sqrt(vectors**2 @ (2 / np.maximum(values, 1e-9)))
    return [
        float(spread) * p.step(position) if spread < p.points / 2 else None
        for p, position, spread in zip(parameters, best.point, spreads, strict=False)
    ]


def as_fit(verdict: Verdict, config: Config, origin: str) -> Fit:
    """Its config is the best fit, from which a run draws a like movie."""
    known = {name: value for name, value in verdict.values.items() if value is not None}
    best = with_values(config, known).to_dict()
    if verdict.sky:
        best["observation"] = verdict.sky.model_dump(mode="json", exclude_none=True)
    if verdict.envelope is None:
        best["field"]["sigma"] *= verdict.amplitude or 1
    else:
        edges = {
            f"{name}_range": [a.start - a.step / 2, a.end - a.step / 2]
            for name, a in zip("xy", verdict.grid.axes[1:], strict=True)
        }
        image = {"kind": "image"} | edges
        best["brightness"] = {
            "envelope": image,
            "amplitude": verdict.amplitude,
            "standardize": "none",
        }
    scan = [ScanAxis(p.name, p.nodes, p.periodic, p.logarithmic) for p in verdict.parameters]
    summary = verdict.summary(config)
    return Fit(summary, verdict.losses, verdict.envelope, scan, best, {"data": origin})
