# A disk around a spinning black hole, on rings from the horizon to 100 M, that does not loop.
#
#   (1 - div Lambda grad) f = N sigma det(Lambda)^(1/4) W,   on (t, r, phi)
#
#   inoisy run rings.yaml && inoisy trace rings.h5
#
# The inner part on a grid of x and y, for other codes:
#
#   inoisy convert rings.h5 --set grid.x.range=[-20,20] grid.y.range=[-20,20]
#
# Cost: a few seconds for each step, and files of 400 MB, 70 MB and 1.2 GB.
grid:
  t: {points: 512, range: [0, 1000], boundary: open}
  r: {points: 192, range: [1.4, 100], spacing: log}
  phi: {points: 256}
model: {kind: relativistic_disk}
brightness: {amplitude: 0.4, standardize: local, preserve_mean: true}
black_hole: {spin: 0.9}
camera:
  inclination: 50
  half_width: 15
  times: {points: 128, range: [200, 456]}
