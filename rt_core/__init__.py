"""Fielder's real-time core: camera frames in, joint setpoints out. It knows no HTTP or SQL."""
