"""No state of the cache gives stale machine code."""

import sys
from pathlib import Path

from helpers import INOISY, launch, save, small

KERNEL = "from inoisy_py.compiled.jit import kernel\n\n@kernel\ndef answer(): return {}\n"
# No file above 2 kB can be written, as on a disk that is nearly full.
NEARLY_FULL = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))\n"


def answer(before="", **more):
    env = {"NUMBA_CACHE_DIR": "cache", "PYTHONDONTWRITEBYTECODE": "1"} | more
    program = f"{before}from edited import answer; print(answer())"
    return int(launch([sys.executable, "-c", program], env=env).out)


def entries():
    return set(Path("cache").rglob("*.nbc"))


def test_a_full_disk_or_a_wrong_entry_gives_no_old_code():
    Path("edited.py").write_text(KERNEL.format(1))
    assert answer() == 1
    (old,) = entries()
    Path("edited.py").write_text(KERNEL.format(22))
    assert answer(NEARLY_FULL) == answer() == 22
    (new,) = entries() - {old}
    new.write_bytes(old.read_bytes())
    assert answer() == 22
    assert answer(NUMBA_CPU_NAME="generic") == 22
    assert len(entries()) == 3


def test_with_the_compiler_switched_off():
    outcome = launch([*INOISY, "run", save(small())], code=2, env={"NUMBA_DISABLE_JIT": "1"})
    assert "NUMBA_DISABLE_JIT" in outcome.message
