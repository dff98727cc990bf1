# A disk that turns clockwise, seen through a black hole's lens by 21 stations, and then inferred.
#
#   V(u, v, t) = integral over rays of redshift^3 g(r) exp(0.3 F(t + delay)) exp(2 pi i u.x)
#
#   inoisy run lensed.yaml && inoisy trace lensed.h5 && inoisy observe lensed_images.h5
#   inoisy infer lensed_images.uvfits && inoisy plot lensed_images_fit.h5
#
# Cost: a few seconds to make, and about a minute to infer.
grid:
  t: {points: 256, range: [0, 400]}   # Stretched over the night, since there is no mass.
  r: {points: 96, range: [1.3, 24]}
  phi: {points: 96}
model: {kind: disk, flow_angle: 195, opening_angle: 110}
brightness:
  envelope: {kind: gaussian, width: 4}
  amplitude: 0.3
  standardize: local
output: {dtype: float32}
black_hole: {spin: 0.8}
camera: {inclination: 40, pixels: 64, half_width: 14}
observation:
  array: levis21
  field_of_view: 140                  # Microarcseconds.
  thermal_noise: true
  gains: {amplitude: 0.05, phase: 5}
inference:
  fit: [flow_angle, opening_angle, inclination]
