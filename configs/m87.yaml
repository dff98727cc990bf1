# M87* on the four nights of April 2017, from a movie that goes on for five months.
#
#   I = sum over orders of redshift^3 g(r) exp(a F - a^2/2),   M = 3.82 uas = 8.9 h
#
#   inoisy run m87.yaml && inoisy trace m87.h5 && inoisy observe m87_images.h5
#   inoisy plot m87_images.h5 --panel strip --beam 20
#
# The same movie, three months on:
#
#   inoisy observe m87_images.h5 --set observation.mjd=57940 -o july.uvfits
#
# Cost: a few seconds for each step, and files of 50 MB and 25 MB.
grid:
  t: {points: 512, range: [0, 512], boundary: open}
  r: {points: 96, range: [1.3, 24]}
  phi: {points: 128}
model: {kind: relativistic_disk}
brightness:
  envelope: {kind: gaussian, width: 4}
  amplitude: 0.4
  standardize: local
  preserve_mean: true
output: {dtype: float32}
black_hole: {spin: 0.9}
camera:
  inclination: 163           # The jet comes towards us, along -z.
  pixels: 128
  half_width: 14
  times: {points: 400, range: [100, 500]}
observation:
  array: eht2017
  source: m87
  mass: 6.5e9                # Solar masses.
  distance: 16.8e6           # Parsecs.
  position_angle: 108        # Of +z, so the jet is at 288.
  flux: 0.6                  # Jy.
  epoch: 57847               # The first frame.
  nights: [57848, 57849, 57853, 57854]
  hours: [0.5, 8]
  times: 32
  thermal_noise: true
