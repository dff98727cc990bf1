# A Fourier field in three dimensions of space, with a spectrum from a table.
#
#   P(|k|) from tabulated.csv, as power laws between its rows
#
#   inoisy example tabulated --copy && inoisy run tabulated.yaml
#
# Cost: a second or two.
grid:
  x: {points: 128, range: [0, 100]}
  y: {points: 128, range: [0, 100]}
  z: {points: 64, range: [0, 50]}
model:
  kind: spectrum
  spectrum: {kind: table, file: tabulated.csv}
