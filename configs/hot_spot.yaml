# A flare of Sgr A*: one hot spot on a circular orbit, in a vertical magnetic field.
#
#   I = sum over orders of redshift^4 sin^2(pitch) path exp(-|x - x_spot(t)|^2 / 2 width^2)
#
#   inoisy run hot_spot.yaml && inoisy trace hot_spot.h5
#   inoisy plot hot_spot_images.h5 && inoisy movie hot_spot_images.h5 --ticks
#
# Cost: a few seconds, and a file of 40 MB.
grid:                        # A steady disk. Add a t axis and an amplitude for turbulence.
  r: {points: 64, range: [1.9, 20]}
  phi: {points: 16}
model: {kind: relativistic_disk}
brightness:
  envelope: {kind: gaussian, width: 4}
  amplitude: 0
output: {dtype: float32}
emission:
  kind: synchrotron
  magnetic_field: [0, 0, 1]  # Radial, toroidal, vertical.
  disk: 0.05                 # 0 shows the spot alone.
hot_spots:
  flare: {radius: 9, width: 1, brightness: 1}
camera:
  inclination: 157
  pixels: 128
  half_width: 14
  times: {points: 200, range: [0, 170]}   # One orbit, 56 minutes.
observation: {source: sgra, mass: 4.0e6, distance: 8150, flux: 2.4, hours: [8, 8.9]}
