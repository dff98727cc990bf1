"""What the stages hand each other: movies, observations and fits, wherever they came from."""
