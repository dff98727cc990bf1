# Sgr A* through one night of the 2017 array: a turbulent disk, ray traced and observed.
#
#   I = sum over orders of redshift^3 g(r) exp(a F - a^2/2),   M = 4.84 uas = 19.7 s
#
#   inoisy run sgra.yaml && inoisy trace sgra.h5 && inoisy observe sgra_images.h5
#   inoisy plot sgra_images.h5 && inoisy infer sgra_images.uvfits
#
# Cost: under a minute in all, and files of 150 MB and 70 MB.
grid:
  t: {points: 1536, range: [0, 2304], boundary: open}   # The night is 2100 M long.
  r: {points: 96, range: [1.3, 24]}
  phi: {points: 128}
model: {kind: relativistic_disk}
brightness:
  envelope: {kind: gaussian, width: 4}
  amplitude: 0.2
  standardize: local
  preserve_mean: true
output: {dtype: float32}
black_hole: {spin: 0.9}
camera:
  inclination: 150           # From below, so that it turns clockwise.
  pixels: 128
  half_width: 14
  times: {points: 1075, range: [100, 2250]}
observation:
  array: eht2017
  source: sgra
  mass: 4.0e6                # Solar masses.
  distance: 8150             # Parsecs.
  flux: 2.4                  # Jy.
  mjd: 57850
  epoch: 57850.16            # The first frame, ten minutes before the night starts.
  hours: [4, 15.5]
  thermal_noise: true
inference:
  fit: [opening_angle, inclination]
