# The same black hole, with a pattern that turns as a power of the radius (Guo et al.).
#
#   Omega = r^-omega_exponent,   I = sum over orders of redshift^3 J(r) exp(a F - a^2/2)
#
#   inoisy run hayward_rotation.yaml && inoisy trace hayward_rotation.h5
#   inoisy sweep hayward_rotation.yaml --vary model.omega_exponent=0.5,1.5,2
#
# Cost: a few seconds for each step, and files of 270 MB and 70 MB.
grid:
  t: {points: 256, range: [0, 400]}
  x: {points: 256, range: [-25, 25]}
  y: {points: 256, range: [-25, 25]}
model: {kind: disk, omega_exponent: 0.5, core_radius: 1.5}
brightness: {envelope: johnson_su, amplitude: 0.4, preserve_mean: true}
black_hole: {spin: 0.8, charge: 0.5}
camera: {inclination: 17, times: {points: 128}}
