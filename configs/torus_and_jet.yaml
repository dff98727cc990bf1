# A torus with a jet along its axis, seen nearly edge-on through its own absorption.
#
#   dI = J g^(2 + s) exp(-tau) Sigma dT,   dtau = K g^(s + 1.5) Sigma dT,   K = absorption J
#
#   inoisy run torus_and_jet.yaml && inoisy trace torus_and_jet.h5
#   inoisy movie torus_and_jet_images.h5
#
# Cost: under half a minute in all, and a file of 660 MB.
grid:
  t: {points: 128, range: [0, 256]}
  r: {points: 80, range: [1.3, 36]}
  theta: {points: 112}
  phi: {points: 72}
model:
  kind: torus_and_jet
  torus: {radius: 12, width: 6, height: 3}
  jet: {width: 1.5, opening: 0.15, speed: 0.5}
  jet_brightness: 0.6
brightness: {amplitude: 0.7}
output: {dtype: float32}
black_hole: {spin: 0.94}
emission: {spectral_index: 1, absorption: 0.02}
camera: {inclination: 75, pixels: 192, half_width: 38}
