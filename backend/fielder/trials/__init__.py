"""Triggering, storing and querying trials."""
