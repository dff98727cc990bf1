# A still field from a Python function: Lee & Gammie (2021), Figure 1, right.
#
#   (1 - div Lambda grad) f = N sigma det(Lambda)^(1/4) W,   angle = 45 - 180 |x| / L degrees
#
#   inoisy example inhomogeneous --copy && inoisy run inhomogeneous.yaml
#
# Cost: about a second.
grid:
  x: {points: 256, range: [-128, 128], boundary: periodic}
  y: {points: 256, range: [-128, 128], boundary: periodic}
model:
  kind: python
  file: inhomogeneous.py
  function: chevrons
  parameters: {length: 64, ratio: 0.2, box: 256}
