"""An observation in whichever format a file has."""

from pathlib import Path

from inoisy_py.hdf5 import starts_with
from inoisy_py.interferometry.csv_table import read_csv
from inoisy_py.interferometry.observation import Observation
from inoisy_py.interferometry.uvfits import read_uvfits


def read_observation(path: Path) -> Observation:
    fits = starts_with(path, b"SIMPLE") or path.suffix.lower() in (".uvfits", ".uvf", ".fits")
    return read_uvfits(path) if fits else read_csv(path)
