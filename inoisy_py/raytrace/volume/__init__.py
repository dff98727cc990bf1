"""Light through a volume, along rays in Mino time T, with the redshift g:

    dτ = K g^(s + 1.5) Σ dT        dI = J g^(2 + s) exp(−τ) Σ dT

for the emissivity J ν^−s and the absorptivity K ν^−(s + 2.5) in the gas's frame.
"""
