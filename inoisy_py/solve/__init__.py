"""Solving (1 − ∇·Λ∇) x = b: the stencil, the multigrid preconditioner and the two engines."""
