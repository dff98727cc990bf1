"""Noise, the random fields made from it, and their brightness."""
