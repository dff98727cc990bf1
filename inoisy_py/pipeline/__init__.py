"""The stages as users call them: from Python, and through the commands."""
