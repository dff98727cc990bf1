# A disk that orbits against its black hole's spin, and plunges from far out (Guo et al.).
#
#   I = sum over orders of redshift^3 J(r) exp(a F - a^2/2),   spin = -0.8
#
#   inoisy run retrograde.yaml && inoisy trace retrograde.h5
#
# Cost: a few seconds for each step, and files of 270 MB and 70 MB.
grid:
  t: {points: 256, range: [0, 400]}
  x: {points: 256, range: [-25, 25]}
  y: {points: 256, range: [-25, 25]}
model: {kind: relativistic_disk}
brightness: {amplitude: 0.4, preserve_mean: true}
black_hole: {spin: -0.8, charge: 0.5}
camera: {inclination: 53, times: {points: 128}}
