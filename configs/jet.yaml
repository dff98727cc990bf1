# A model from arrays in an HDF5 file: a jet with streaks along its sheared flow.
#
#   (1 - div Lambda grad) f = N sigma det(Lambda)^(1/4) W,   Lambda interpolated from a table
#
#   inoisy example jet --copy && python jet.py && inoisy run jet.yaml
#
# Cost: a few seconds.
grid:
  t: {points: 128, range: [0, 100]}
  x: {points: 128, range: [-10, 10]}
  y: {points: 128, range: [-10, 10]}
model:
  kind: table
  file: jet_model.h5
