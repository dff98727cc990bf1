# An anisotropic field that drifts to the left: Lee & Gammie (2021), Figure 2.
#
#   (1 - div Lambda grad) f = N sigma det(Lambda)^(1/4) W,   Lambda has tau^2 u0 u0, u0 = (1, vx, vy)
#
#   inoisy run advected.yaml
#
# Cost: a few seconds and a 134 MB file.
grid:
  t: {points: 128, range: [0, 256]}
  x: {points: 256, range: [-128, 128], boundary: periodic}
  y: {points: 256, range: [-128, 128], boundary: periodic}
model:
  kind: uniform
  correlation_time: 256
  correlation_length: 64
  axis_ratio: 0.2
  angle: 30
  velocity: [-1, 0]
