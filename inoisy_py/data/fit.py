"""The result of `infer`."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from inoisy_py.data.pictures import figure_of
from inoisy_py.grid import Array
from inoisy_py.storage.staging import check_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class ScanAxis:
    name: str
    nodes: Array
    periodic: bool
    logarithmic: bool


@dataclass(frozen=True, repr=False)
class Fit:
    """`summary` has each parameter's value, its `uncertainty` and the `status`, as --json prints.

    `loss` is the scan's, with an axis for each parameter and NaN at nodes that it left out.
    `envelope` is the disk's mean brightness on (x, y).
    """

    summary: dict[str, Any]
    loss: Array
    envelope: Array | None
    _scan: list[ScanAxis]
    # The best fit. If there is an envelope, this lacks the name of the file that holds it.
    _config: dict[str, Any]
    _inputs: dict[str, Any] = field(default_factory=dict)
    path: Path | None = None

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the HDF5 file from which `simulate` draws like movies.

        Args:
            path: Its name.
            force: Replace an existing file.
        """
        from inoisy_py.formats import save_fit

        check_output(Path(path), 0, force)
        save_fit(self, Path(path), force)

    def plot(self, **options: Any) -> "Figure":
        """A matplotlib figure of the loss and the envelope.

        Args:
            options: `scale`, `range` and `cmap`, for the envelope's colours.
        """
        return figure_of(self, **options)

    def __repr__(self) -> str:
        values = ", ".join(f"{axis.name} {self.summary[axis.name]}" for axis in self._scan)
        return f"<Fit, {self.summary['status']}: {values}>"
