"""A sample of what a rank wrote, which another rank reads back before the file gets its name."""

import os
from pathlib import Path

from inoisy_py.errors import InputError
from inoisy_py.grid import Array
from inoisy_py.parallel.team import Team

_MOST_SAMPLES = 512


class ReadBack:
    def __init__(self) -> None:
        self._samples: list[tuple[int, bytes]] = []
        self._seen, self._stride = 0, 1

    def note(self, offset: int, values: Array) -> None:
        """Of a contiguous run. Ranks meet at its ends, so that is where a fault is most likely."""
        flat = values.reshape(-1)
        for n in (0, len(flat) // 2, len(flat) - 1):
            if self._seen % self._stride == 0:
                self._samples.append((offset + n * flat.itemsize, flat[n].tobytes()))
            self._seen += 1
            if len(self._samples) > _MOST_SAMPLES:
                self._samples, self._stride = self._samples[::2], 2 * self._stride

    def check(self, path: Path, team: Team) -> None:
        """Collective. The reader is half the team away, on another node if there is one."""
        writer = (team.rank + team.size // 2) % team.size
        samples = team.allgather(self._samples)[writer]
        with team.together(), path.open("rb", buffering=0) as file:
            wrong = sum(os.pread(file.fileno(), len(want), at) != want for at, want in samples)
            if wrong:
                raise InputError(
                    f"the file system of {path.parents[1]} lost data: {wrong} of {len(samples)} "
                    f"values that rank {writer} wrote did not read back. Write to another file "
                    "system (-o), or run on one node"
                )
