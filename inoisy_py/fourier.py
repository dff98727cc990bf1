"""Periodic random fields with any power spectrum, in any number of dimensions, and estimators."""

from inoisy_py.analysis.power import binned_power_spectrum, power_spectrum
from inoisy_py.fields.fourier import fourier_field
from inoisy_py.fields.spectra import Spectrum

__all__ = ["Spectrum", "binned_power_spectrum", "fourier_field", "power_spectrum"]
