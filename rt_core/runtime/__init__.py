"""Runs the step functions: live, as processes, or in lockstep, on a virtual clock."""
