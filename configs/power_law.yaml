# A still Fourier field with a power-law spectrum, stretched and turned.
#
#   P(k) = |k|^index,   variance = sum of P(k) / volume over k != 0
#
#   inoisy run power_law.yaml
#
# Cost: about a second.
grid:
  x: {points: 512, range: [0, 100]}
  y: {points: 512, range: [0, 100]}
model:
  kind: spectrum
  spectrum:
    kind: power_law
    index: -3
    modifiers:               # Applied in order.
      - stretch: [3, 1]      # Features three times as long along x,
      - rotate: 30           # then turned counter-clockwise.
      - scale: 0.1
