"""The `polar` scheme: one tridiagonal problem in r for each harmonic exp(iωt + imφ)."""
