# A disk with Kolmogorov turbulence: nu = 1/3, so alpha = nu + 3/2 = 11/6.
#
#   (1 - div Lambda grad)^(11/12) f = N sigma det(Lambda)^(1/4) W
#
#   inoisy run kolmogorov.yaml
#
# Cost: about seven solves, under ten seconds in all.
grid:
  t: {points: 256, range: [0, 100]}
  x: {points: 128, range: [-10, 10]}
  y: {points: 128, range: [-10, 10]}
model: {kind: disk}
field:
  alpha: 1.8333333333
  accuracy: 0.005            # The largest relative error in the power spectrum.
