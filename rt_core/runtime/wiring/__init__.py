"""Puts a cell together. The only part of the core that knows of the simulator."""
