"""Poses and the camera model."""
