"""Who owns which block of the grid, and moving blocks between ranks."""
