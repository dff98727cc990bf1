"""Fields of steady, axisymmetric models, drawn on rings: `field.scheme: polar`."""
