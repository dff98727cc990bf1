"""A team over an MPI communicator."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from mpi4py import MPI

from inoisy_py.grid import Array
from inoisy_py.parallel import layout
from inoisy_py.parallel.team import LEFT_TO_CLEAR, Result, Team

# A frame this large travels alone: it is then usually contiguous, and needs no staging copy.
_FRAME_BYTES = 1 << 16
_SECONDS_TO_AGREE = 1.0


class MpiTeam(Team):
    def __init__(self, comm: Any) -> None:
        self.comm, self.rank, self.size = comm, comm.Get_rank(), comm.Get_size()
        # A failure can come while others are inside a collective, so it has a channel of its own.
        self._alarm = comm.Dup()

    def allgather(self, value: Result) -> list[Result]:
        self.check_joined()
        return self.comm.allgather(value)

    def broadcast(self, value: Result) -> Result:
        self.check_joined()
        return self.comm.bcast(value)

    def sum(self, values: Any) -> Any:
        self.check_joined()
        total = np.array(values, order="C")
        for piece in _messages(total.reshape(-1)):
            self.comm.Allreduce(MPI.IN_PLACE, piece)
        return total[()]

    def swap(self, outgoing: Array, destination: int, incoming: Array, source: int) -> None:
        if destination == source == self.rank:
            return super().swap(outgoing, destination, incoming, source)
        self.check_joined()
        targets = _messages(incoming)
        buffers = [p if p.flags.c_contiguous else np.empty(p.shape, p.dtype) for p in targets]
        parcels = [np.ascontiguousarray(piece) for piece in _messages(outgoing)]
        requests = [self.comm.Irecv([buffer, MPI.BYTE], source) for buffer in buffers]
        requests += [self.comm.Isend([parcel, MPI.BYTE], destination) for parcel in parcels]
        MPI.Request.Waitall(requests)
        for target, buffer in zip(targets, buffers, strict=True):
            if buffer is not target:
                target[...] = buffer

    @contextlib.contextmanager
    def split(self, group: int) -> Iterator[Team]:
        part = MpiTeam(self.comm.Split(group, self.rank))
        yield part
        part._alarm.Free()
        part.comm.Free()

    def fail(self, report: Callable[[], None], exit_code: int) -> None:
        everyone = self._alarm.Ibarrier()
        if _within(_SECONDS_TO_AGREE, everyone.Test):
            # A launcher kills the job when its first rank exits, so none leaves before the report.
            if self.is_root:
                report()
            _clear()
            if _within(5 * _SECONDS_TO_AGREE, self._alarm.Ibarrier().Test):
                return
        # The others are still at work. The lowest of the failed ranks speaks, and stops them.
        for higher in range(self.rank + 1, self.size):
            self._alarm.Isend(b"", higher)
        if _within(_SECONDS_TO_AGREE / 2, self._alarm.Iprobe):
            _clear()
            time.sleep(10 * _SECONDS_TO_AGREE)
        report()
        sys.stderr.flush()
        _clear()
        self.comm.Abort(exit_code)


def _clear() -> None:
    while LEFT_TO_CLEAR:
        LEFT_TO_CLEAR.pop()()


def _within(seconds: float, done: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + seconds
    while not done():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True


def _messages(array: Array) -> list[Array]:
    """Views that cover the array. They depend on its shape alone, so both ends agree on them."""
    if array.size == 0:
        return []
    frame = array[:1].nbytes
    limit = min(layout.MAX_BYTES, frame) if frame >= _FRAME_BYTES else layout.MAX_BYTES
    whole = tuple(slice(0, n) for n in array.shape)
    return [array[piece] for piece in layout.pieces(whole, limit // array.itemsize)]
