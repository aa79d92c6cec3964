"""Runs a skill: a short sequence of guarded moves, given as data."""
