"""Rays from a distant screen to a thin disk, or through a volume, around a rotating black hole."""

from inoisy_py.models.spacetime import BlackHole
from inoisy_py.raytrace.curves import critical_curve, inner_shadow
from inoisy_py.raytrace.polarization import polarize_rays
from inoisy_py.raytrace.rays import trace_rays
from inoisy_py.raytrace.volume.steady import trace_volume

__all__ = [
    "BlackHole",
    "critical_curve",
    "inner_shadow",
    "polarize_rays",
    "trace_rays",
    "trace_volume",
]
