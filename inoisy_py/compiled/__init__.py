"""What the hot loops are built from: the compiler's set-up, SIMD lanes, elementary functions."""
