"""Arming, stopping and watching the live cell."""
