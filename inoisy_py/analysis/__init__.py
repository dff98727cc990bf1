"""Measurements on fields and movies: light curves, their spectra, cuts and visibilities."""

from inoisy_py.analysis.cuts import hankel_visibility, intensity_cut, visibility_profile
from inoisy_py.analysis.light_curves import (
    fit_slope,
    gaussian_envelope_spectrum,
    light_curve_spectrum,
    ring_envelope_spectrum,
)
from inoisy_py.analysis.polarization import polarization_table
from inoisy_py.analysis.variability import autocorrelation, light_curve_table

__all__ = [
    "autocorrelation",
    "fit_slope",
    "gaussian_envelope_spectrum",
    "hankel_visibility",
    "intensity_cut",
    "light_curve_spectrum",
    "light_curve_table",
    "polarization_table",
    "ring_envelope_spectrum",
    "visibility_profile",
]
