# A disk around the rotating Hayward black hole of Guo et al.: a = 0.8, g = 0.5.
#
#   I = sum over orders of redshift^3 J(r) exp(a F - a^2/2),   m(r) = r^3 / (r^3 + g^3)
#
#   inoisy run hayward.yaml && inoisy trace hayward.h5
#
# The paper's other views, and its series in g (a horizon needs g < 0.6431):
#
#   inoisy trace hayward.h5 --set camera.inclination=53 -o at_53.h5     # and 75
#   inoisy sweep hayward.yaml --vary black_hole.charge=0,0.3,0.5,0.6
#
# Cost: a few seconds for each step, and files of 270 MB and 70 MB.
grid:
  t: {points: 256, range: [0, 400]}
  x: {points: 256, range: [-25, 25]}
  y: {points: 256, range: [-25, 25]}
model: {kind: relativistic_disk}
brightness:
  envelope: {kind: johnson_su}
  amplitude: 0.4
  preserve_mean: true
black_hole: {spin: 0.8, charge: 0.5}
camera:
  inclination: 17
  pixels: 256
  half_width: 10
  light: slow
  times: {points: 128}
