"""Write the table that jet.yaml reads. It is coarser than the grid, and is interpolated."""

from pathlib import Path

import h5py
import numpy as np

x, y = np.linspace(-11, 11, 12), np.linspace(-11, 11, 45)
profile = np.ones((len(x), 1)) * np.exp(-((y / 4) ** 2))

with h5py.File(Path(__file__).with_name("jet_model.h5"), "w") as file:
    file["x"], file["y"] = x, y
    file["correlation_time"] = 30.0
    file["correlation_length"] = 1 + 3 * profile
    file["axis_ratio"] = 1 - 0.8 * profile
    file["vx"] = 0.3 * profile
    file["sigma"] = 0.3 + profile
