"""Validated, immutable descriptions of a run, and the reading of them from YAML."""
