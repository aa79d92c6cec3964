"""Kinematics, trajectories and interception. Radians, metres and seconds, in the base frame."""
