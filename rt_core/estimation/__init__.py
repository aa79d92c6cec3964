"""Flights, paths, calibration errors and forces. SI units, in the cell's frame, z up."""
