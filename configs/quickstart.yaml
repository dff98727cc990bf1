# A small turbulent disk, to check that everything works.
#
#   (1 - div Lambda grad) f = N sigma det(Lambda)^(1/4) W
#
#   inoisy run quickstart.yaml
#
# Cost: a second or two and a 17 MB file; the first run also compiles.
grid:
  t: {points: 64, range: [0, 50]}
  x: {points: 128, range: [-10, 10]}
  y: {points: 128, range: [-10, 10]}
model:
  kind: disk
seed: 0
