"""Catch a thrown ball."""
