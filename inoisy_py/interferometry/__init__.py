"""What an interferometer records: coverage, visibilities, closure quantities and their files."""

from inoisy_py.interferometry.closures import closure_amplitudes, closure_phases
from inoisy_py.interferometry.csv_table import read_csv
from inoisy_py.interferometry.observation import Observation
from inoisy_py.interferometry.uvfits import read_uvfits
from inoisy_py.interferometry.uvfits_writer import write_uvfits

__all__ = [
    "Observation",
    "closure_amplitudes",
    "closure_phases",
    "read_csv",
    "read_uvfits",
    "write_uvfits",
]
