# A homogeneous, isotropic still field: Lee & Gammie (2021), Figure 1, left.
#
#   (1 - div Lambda grad) f = N sigma det(Lambda)^(1/4) W,   Lambda = 64^2 I
#
#   inoisy run isotropic.yaml
#
# Cost: about a second.
grid:
  x: {points: 256, range: [-128, 128], boundary: periodic}
  y: {points: 256, range: [-128, 128], boundary: periodic}
model:
  kind: uniform
  correlation_length: 64
