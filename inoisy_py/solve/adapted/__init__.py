"""`field.scheme: adapted`: a stencil whose links follow Λ.

The energy is Σ f² + Σ weight·(f[b] − f[a])², over links between nodes a and b that need not be
neighbours. No weight is negative, so the matrix is symmetric and positive definite for any Λ.
Released seeds depend on every rule and constant in this package.
"""
