"""The least that any spectral method must do, in plain NumPy and SciPy, on each rank's share."""

import sys

import numpy as np
import scipy.fft
from mpi4py import MPI

if __name__ == "__main__":
    nt, nx, ny = map(int, sys.argv[1:])
    rank, size = MPI.COMM_WORLD.rank, MPI.COMM_WORLD.size
    # Time is the contiguous axis here, which is the fastest way for the FFT.
    field = np.random.default_rng(rank).standard_normal((nx // size, ny, nt))
    field = scipy.fft.irfft(scipy.fft.rfft(field, overwrite_x=True), nt, overwrite_x=True)
    field.tofile(f"raw.{rank}")
    np.exp(field, out=field).tofile(f"env.{rank}")
