"""Picking an unknown object off a belt, a track or a turntable."""
