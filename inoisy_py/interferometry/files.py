"""An observation in whichever format a file has."""

from pathlib import Path

from inoisy_py.interferometry.csv_table import read_csv
from inoisy_py.interferometry.observation import Observation
from inoisy_py.interferometry.uvfits import read_uvfits
from inoisy_py.storage.inventory import visibility_format


def read_observation(path: Path) -> Observation:
    return read_uvfits(path) if visibility_format(path) == "uvfits" else read_csv(path)
