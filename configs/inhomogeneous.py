"""The model of inhomogeneous.yaml. x and y are arrays; each result is an array or a number."""


def chevrons(x, y, length, ratio, box):
    return {
        "correlation_length": length,
        "axis_ratio": ratio,
        "angle": 45 - 180 * abs(x) / box,
    }
