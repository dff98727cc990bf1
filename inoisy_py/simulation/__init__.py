"""Config in, finished field or file out."""
