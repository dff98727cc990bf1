# The paper's disk with all of its turbulence: the polar scheme, on a grid of x and y.
#
#   (1 - div Lambda grad) f = N sigma det(Lambda)^(1/4) W,   brightness = g(r) exp(F / 2 - 1 / 8)
#
#   inoisy run polar.yaml && inoisy plot polar.h5
#
# F is the field over its exact rms at each radius, so the mean brightness is the envelope g.
# Cost: a second or two and a 270 MB file; the first run also compiles.
grid:
  t: {points: 256, range: [0, 100]}
  x: {points: 256, range: [-10, 10]}
  y: {points: 256, range: [-10, 10]}
model: {kind: disk}
field: {scheme: polar}
brightness: {standardize: local, preserve_mean: true}
