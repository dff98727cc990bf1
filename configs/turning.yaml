# A model that depends on time: the grain turns, and a flare passes through.
#
#   (1 - div Lambda grad) f = N sigma det(Lambda)^(1/4) W,   Lambda and sigma functions of (t, x, y)
#
#   inoisy example turning --copy && inoisy run turning.yaml
#
# Cost: a few seconds and under 1 GB of memory.
grid:
  t: {points: 64, range: [0, 100]}
  x: {points: 64, range: [-10, 10]}
  y: {points: 64, range: [-10, 10]}
model:
  kind: python
  file: turning.py
  parameters: {period: 100}
