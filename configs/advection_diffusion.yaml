# A disk from the advection-diffusion equation: Lee & Gammie (2021), equation B1.
#
#   (1 + tau (d/dt + v.grad) - div Lambda_s grad)^beta f = N sigma det(Lambda)^(1/4) W
#
#   inoisy run advection_diffusion.yaml
#
# Cost: one sparse factorization per frequency, about ten seconds.
grid:
  t: {points: 128, range: [0, 100]}
  x: {points: 128, range: [-10, 10]}
  y: {points: 128, range: [-10, 10]}
model: {kind: disk, length_per_radius: 1, axis_ratio: 0.2}
field: {equation: advection-diffusion, beta: 1}
