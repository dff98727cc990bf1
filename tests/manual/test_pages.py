"""The commands and the Python of the README and the tutorial run as they are printed.

Only the examples' files are changed, to smaller grids.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml
from helpers import HAS_MPI, INOISY, ROOT, launch

SMALL = {
    "grid": {"t": 96, "x": 24, "y": 24, "r": 20, "theta": 8, "phi": 24},
    "camera": {"pixels": 24},
    "observation": {"times": 10},
    "inference": {"modes": 40, "fit": {"opening_angle": {"points": 4}}},
}


def shrink(path):
    config = yaml.safe_load(path.read_text())
    for name, axis in config["grid"].items():
        axis["points"] = min(axis.get("points", 256), SMALL["grid"].get(name, 8))
    for section in config.keys() & SMALL.keys() - {"grid"}:
        config[section] |= SMALL[section]
    if times := config.get("camera", {}).get("times"):
        times["points"] = 24
    path.write_text(yaml.safe_dump(config))


def run_command(words, inoisy):
    ranks = None
    if words[:2] == ["mpirun", "-n"]:
        ranks, words = int(words[2]) if HAS_MPI else None, words[3:]
    if words[0].startswith("scripts/"):
        if not (ROOT / ".venv/stamp").exists():  # The script would build one first.
            return inoisy("run", *words[1:]) if words[0] == "scripts/run" else None
        # The tests are only listed, or they would come back here.
        listing = ["--collect-only", "-n0", "tests/test_layers.py"] * (words[0] == "scripts/test")
        return launch([ROOT / words[0], *words[1:], *listing])
    assert Path(words[0]).name == "inoisy"
    outcome = launch([*INOISY, *words[1:]], ranks) if ranks else inoisy(*words[1:])
    if "--copy" in words:
        shrink(Path(outcome.out.split()[0]))
    return outcome


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_every_block_runs(inoisy, page):
    for path in Path(shutil.copytree(ROOT / "configs", "configs")).glob("*.yaml"):
        shrink(path)
    blocks, names = (
        re.findall(r"```(sh|python)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL),
        {},
    )
    assert {language for language, _ in blocks} == {"sh", "python"}
    for language, text in blocks:
        if language == "python":
            exec(text, names)
            continue
        for line in text.replace("\\\n", "").splitlines():
            for command in line.split("&&"):
                if words := shlex.split(command, comments=True):
                    run_command(words, inoisy)
    # A comment that starts with a file's name says that the command makes it.
    promised = [name for _, text in blocks for name in re.findall(r"# (\w+\.\w+)", text)]
    assert promised
    assert [name for name in promised if not Path(name).exists()] == []
