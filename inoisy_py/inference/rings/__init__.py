"""Likelihoods of the equation itself, for steady and axisymmetric models."""
