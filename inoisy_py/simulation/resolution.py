"""What a plan's grid will lose of the field that the equation describes."""

import math
from typing import Any

import numpy as np

from inoisy_py.errors import InputError
from inoisy_py.grid import Grid, RingGrid, VolumeGrid
from inoisy_py.models.axisymmetric import Profile, radial_profile
from inoisy_py.models.scales import sampled_radii, unresolved_on_rings, unresolved_scales
from inoisy_py.simulation.envelopes import volume_envelope
from inoisy_py.simulation.plan import Plan
from inoisy_py.solve.fidelity import NODES_PER_WAVE, power_kept

_SHORT_LOOP, _TOLERATED_SHARE, _TOLERATED_LIGHT = 10, 0.1, 0.25


def doubts(plan: Plan) -> list[str]:
    """One line for each reason to doubt the result, with its remedy."""
    if plan.volume:
        return list(filter(None, [_coarse_volume(plan)]))
    if plan.model is None:
        return []
    if plan.polar:
        profile, equation = plan.polar.profile, plan.config.field.equation
        lines = [unresolved_on_rings(profile, plan.grid, equation), _short_loop(profile, plan.grid)]
    else:
        loss = _stencil_loss if plan.config.field.scheme == "standard" else _links_astray
        lines = [unresolved_scales(plan.model, plan.grid), loss(plan)]
    return [line for line in (*lines, _short_padding(plan), _unlike_ends(plan)) if line]


def _coarse_volume(plan: Plan) -> str:
    grid, volume = plan.grid, plan.volume
    assert volume and isinstance(grid, VolumeGrid)
    (r, theta), tensor = grid.meridian, volume.tensor
    light = volume_envelope(plan.config, grid) * grid.cell_volumes
    cells = np.diff(grid.r.faces)[:, None], r * grid.theta.step, r * np.sin(theta) * grid.phi.step
    # Features are about two correlation lengths across, but shear makes them finer in θ.
    lengths = np.moveaxis(tensor.lengths() * [2, 1, 2], 2, 0)
    coarse = dict(zip(grid.names[1:], map(np.greater, cells, lengths), strict=True))
    coarse["t"] = (grid.t.step > 2 * tensor.time) & (not grid.still)
    shares = {name: light[where].sum() / (light.sum() or 1) for name, where in coarse.items()}
    if not (names := [name for name, share in shares.items() if share > _TOLERATED_LIGHT]):
        return ""
    keys = " and ".join(f"grid.{name}.points" for name in names)
    return (
        f"where {max(shares.values()):.0%} of the light is, the cells are too large for the "
        f"features, so the variance there is off; raise {keys}"
    )


def _stencil_loss(plan: Plan) -> str:
    assert plan.model is not None
    if (share := power_kept(plan.model, plan.grid, plan.config.field)) >= 0.5:
        return ""
    try:
        radial_profile(plan.model, plan.grid)
        remedy = "field.scheme: polar draws this model without that loss"
    except InputError:
        remedy = "field.scheme: adapted keeps nearly all of it"
    kept = f"about {share:.0%}" if share >= 0.01 else "under 1%"
    return (
        f"the standard stencil keeps {kept} of the equation's power in waves {NODES_PER_WAVE} "
        f"nodes long, so the field is too smooth; {remedy}"
    )


def _links_astray(plan: Plan) -> str:
    from inoisy_py.solve.adapted.fidelity import share_astray

    assert plan.model is not None
    spatial = plan.grid.still or plan.config.field.equation != "matern"
    if (share := share_astray(plan.model, plan.grid, spatial)) < _TOLERATED_SHARE:
        return ""
    return (
        f"at {share:.0%} of the nodes the model turns faster than the adapted stencil's links can "
        "follow, so the field there is too smooth; use more points, or an axis ratio nearer 1"
    )


def _short_loop(profile: Profile, grid: Grid) -> str:
    memory = float(np.median(profile.at(sampled_radii(grid)).time))
    if grid.still or not grid.t.periodic or memory < _SHORT_LOOP * grid.t.length:
        return ""
    return (
        f"the loop, {grid.t.length:.3g}, is far shorter than the typical correlation time of "
        f"{memory:.3g}, and a polar movie leaves out all that stays still; lengthen grid.t.range"
    )


def _short_padding(plan: Plan) -> str:
    padding = plan.loop.t.length - plan.grid.t.length
    if plan.memories is None or not 0 < padding < (memory := float(np.median(plan.memories))):
        return ""
    return (
        f"this open movie is cut from a loop only {padding:.3g} longer, less than the typical "
        f"correlation time of {memory:.3g}, so its end resembles its start; raise grid.t.padding"
    )


def _unlike_ends(plan: Plan) -> str:
    faults = {"dirichlet": "fades to nothing", "neumann": "stands still, with too much variance,"}
    if (
        boundary := plan.grid.t.boundary
    ) not in faults or plan.config.field.equation == "separable":
        return ""
    return (
        f"with grid.t.boundary: {boundary} the field {faults[boundary]} in the first and last "
        "frames; for a movie that does not loop, use open"
    )


def variance_report(plan: Plan) -> list[dict[str, Any]]:
    """For a polar plan, by radius: the rms on this grid, the true one, and the variance kept."""
    if not plan.polar:
        return []
    from inoisy_py.fields.polar.shares import variance_shares

    system, grid = plan.polar.system, plan.grid
    if isinstance(grid, RingGrid):
        span = grid.r.start, grid.r.end
    else:
        corner = math.hypot(*(np.abs(axis.nodes).max() for axis in grid.axes[1:]))
        span = min(2 * min(grid.x.step, grid.y.step), corner), corner
    return [
        {
            "radius": row.radius,
            "rms": row.rms,
            "true_rms": row.true_rms if row.true_rms < math.inf else None,
            "share": (row.rms / row.true_rms) ** 2 if 0 < row.true_rms < math.inf else None,
        }
        for row in variance_shares(system, plan.polar.profile, plan.config.field.accuracy, span)
    ]
