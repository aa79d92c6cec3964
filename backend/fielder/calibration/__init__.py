"""Finding out where cameras are, how they see, and how late."""
