"""Tracks the unmarked tool while the arm runs a path, and measures how well."""
