"""Measurements on fields and movies: spectra, light curves and covariances."""
