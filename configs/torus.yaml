# A thick, turbulent torus around M87*, traced in slow light and observed.
#
#   (1 - div Lambda grad)^2 f = N sigma det(Lambda)^(1/4) W,   on (t, r, theta, phi)
#
#   inoisy run torus.yaml && inoisy trace torus.h5 && inoisy observe torus_images.h5
#   inoisy movie torus.h5 && inoisy movie torus_images.h5
#
# Cost: under half a minute in all, and a file of 660 MB.
grid:
  t: {points: 128, range: [0, 256]}
  r: {points: 80, range: [1.3, 36]}
  theta: {points: 112}
  phi: {points: 72}
model: {kind: torus}
brightness: {amplitude: 0.7}   # Rays average over many eddies, so 0.2 hardly shows.
output: {dtype: float32}
black_hole: {spin: 0.94}
emission: {spectral_index: 1}
camera: {inclination: 60, pixels: 192, half_width: 28}
observation: {array: eht2017, source: m87, mass: 6.5e9, distance: 16.8e6, flux: 0.6, epoch: 57850}
