"""Pictures and movies. Nothing here needs a display."""
