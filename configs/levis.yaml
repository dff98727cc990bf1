# The movie and the observation of Levis et al. (2021): a ring, seen by 21 stations.
#
#   I = g(r) exp(0.36 F),   V(u, v, t) = integral of I exp(2 pi i (u east + v north))
#
#   inoisy run levis.yaml && inoisy observe levis.h5 && inoisy infer levis.uvfits
#
# Cost: a second or two to run and to observe, and a minute or two to infer.
grid:
  t: {points: 64, range: [0, 100]}
  x: {points: 64, range: [-10, 10]}
  y: {points: 64, range: [-10, 10]}
model: {kind: disk, flow_angle: 0, opening_angle: 70}
brightness:
  envelope: {kind: photon_ring}
  amplitude: 0.36
observation:
  array: levis21             # Or eht2017, or a file.
  source: sgra
  hours: [4, 15.5]
  times: 64
  field_of_view: 160         # Microarcseconds.
  flux: 2                    # Jy.
  thermal_noise: true
