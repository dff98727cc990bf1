"""What an interferometer records: coverage, visibilities, closure quantities and their files."""

from inoisy_py.data.observation import Observation
from inoisy_py.formats.eht_table import read_csv
from inoisy_py.formats.uvfits import read_uvfits
from inoisy_py.formats.uvfits_writer import write_uvfits
from inoisy_py.interferometry.closures import closure_amplitudes, closure_phases
from inoisy_py.interferometry.scattering import scattering_kernel

__all__ = [
    "Observation",
    "closure_amplitudes",
    "closure_phases",
    "read_csv",
    "read_uvfits",
    "scattering_kernel",
    "write_uvfits",
]
