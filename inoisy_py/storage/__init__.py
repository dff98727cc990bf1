"""The HDF5 format, and files that appear whole or not at all."""
