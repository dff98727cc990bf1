# A disk that is not axisymmetric: gas on oval orbits, in a bar that turns slowly.
#
#   (1 - div Lambda grad) f = N sigma det(Lambda)^(1/4) W,   Lambda a function of (t, x, y)
#
#   inoisy example bar --copy && inoisy run bar.yaml
#
# Cost: about 15 seconds and 1.5 GB of memory.
grid:
  t: {points: 96, range: [0, 100]}
  x: {points: 128, range: [-10, 10]}
  y: {points: 128, range: [-10, 10]}
model:
  kind: python
  file: bar.py
  parameters: {period: 200, flattening: 0.6}   # Half a turn brings the bar back to itself.
field: {scheme: adapted}
brightness:
  envelope: {kind: gaussian, width: 5}
  amplitude: {kind: radial, radii: [0, 8], values: [0.3, 0.7]}
