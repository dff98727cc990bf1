"""The likelihood of sums over the sky: visibilities, or smooth patterns of traced images."""
