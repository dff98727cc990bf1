import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import ROOT, read

from inoisy_py.solve.petsc_library import find_petsc

NAMES = sorted(path.stem for path in ROOT.glob("configs/*.yaml"))


@pytest.mark.parametrize("name", NAMES)
def test_example_explains_itself_and_runs_at_reduced_size(inoisy, name):
    for copied in inoisy("example", name, "--copy").out.split():
        if copied.endswith(".py"):
            runpy.run_path(copied)
    text = Path(f"{name}.yaml").read_text()
    opening = (
        rf"# .+\n#\n(#   .* = .*\n|#   P.*\n)+#\n#   .*inoisy run {name}.yaml.*\n(#.*\n)*# Cost: "
    )
    assert re.match(opening, text)
    if "hypre" in name and not getattr(find_petsc(), "has_hypre", False):
        pytest.skip("this PETSc has no hypre")
    sizes = [f"grid.{axis}.points={12 + n}" for n, axis in enumerate(yaml.safe_load(text)["grid"])]
    inoisy("run", f"{name}.yaml", "--set", *sizes)
    field, brightness = read(f"{name}.h5"), read(f"{name}.h5", "data/data_env")
    assert 1e-3 < field.std() < 100
    assert np.isfinite(brightness).all()
    assert brightness.min() >= 0
