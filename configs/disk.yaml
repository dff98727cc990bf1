# The Keplerian disk of Lee & Gammie (2021), Figure 3, with every default written out.
#
#   (1 - div Lambda grad) f = N sigma det(Lambda)^(1/4) W,   brightness = g(r) exp(f / 2 std(f))
#
#   mpirun -n 2 inoisy run disk.yaml
#
# Cost: about ten seconds on two cores, 2 GB of memory and a 1.1 GB file.
grid:                        # The array order is always t, x, y.
  t: {points: 1024, range: [0, 100], boundary: periodic}
  x: {points: 256, range: [-10, 10], boundary: dirichlet}
  y: {points: 256, range: [-10, 10], boundary: dirichlet}
model:
  kind: disk
  correlation_orbits: 1      # Correlation time, in local orbital periods.
  length_per_radius: 5       # Major correlation length over the radius.
  axis_ratio: 0.1            # Minor over major correlation length.
  flow_angle: 0              # 0 counter-clockwise, 90 outflow, 180 clockwise, 270 inflow.
  opening_angle: 70          # Major axis, clockwise from the outward radial direction.
  omega_exponent: 1.5        # The angular velocity is r^-1.5.
  core_radius: 0.5           # The scales level off inside this radius.
field: {sigma: 1, alpha: 2}
brightness:
  envelope: {kind: shadow, radius: 2}
  amplitude: 0.5
  standardize: global
  preserve_mean: false
seed: 0
solver: {engine: auto, preconditioner: auto, rtol: 1.0e-6, max_iterations: 200}
output:
  dtype: float64
  datasets: [data_raw, data_env]
