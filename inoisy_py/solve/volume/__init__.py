"""Volumes: one Hermitian 9-point problem on (r, θ) for each harmonic exp(iωt + imφ)."""
