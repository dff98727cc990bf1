# A homogeneous, anisotropic still field: Lee & Gammie (2021), Figure 1, centre.
#
#   (1 - div Lambda grad) f = N sigma det(Lambda)^(1/4) W,   Lambda = l1^2 u1 u1 + l2^2 u2 u2
#
#   inoisy run anisotropic.yaml
#
# Cost: about a second.
grid:
  x: {points: 256, range: [-128, 128], boundary: periodic}
  y: {points: 256, range: [-128, 128], boundary: periodic}
model:
  kind: uniform
  correlation_length: 64
  axis_ratio: 0.2
  angle: 30
