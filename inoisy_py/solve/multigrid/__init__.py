"""Multigrid CG for the 2-D problems that a Fourier transform in time leaves.

    A(θ) = S + 4 sin²(θ/2) T + i sin θ B

S and T are real and symmetric, B is real and antisymmetric, and none depends on θ. So one
hierarchy serves every frequency, and neighbouring frequencies are solved together in SIMD lanes.
"""
