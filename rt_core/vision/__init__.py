"""From pixels to balls."""
