# A spatial Matern field that forgets itself exponentially: Guo et al., equation 3.8.
#
#   C(dt, dx) = sigma^2 Matern(dx) exp(-|dt| / tau)
#
#   inoisy run separable.yaml
#
# Cost: a few seconds.
grid:
  t: {points: 128, range: [0, 100]}
  x: {points: 128, range: [-10, 10], boundary: periodic}
  y: {points: 128, range: [-10, 10], boundary: periodic}
model: {kind: uniform, correlation_time: 10, correlation_length: 1.5}
field: {equation: separable, alpha: 2}
