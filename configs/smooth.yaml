# A smoother disk, with alpha = 4 (nu = 5/2).
#
#   (1 - div Lambda grad)^2 f = N sigma det(Lambda)^(1/4) W
#
#   inoisy run smooth.yaml
#
# Cost: two solves, a few seconds in all.
grid:
  t: {points: 256, range: [0, 100]}
  x: {points: 128, range: [-10, 10]}
  y: {points: 128, range: [-10, 10]}
model:
  kind: disk
  correlation_orbits: 0.5
  length_per_radius: 1.5
field: {alpha: 4}
