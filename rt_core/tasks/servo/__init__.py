"""Brings the gripper to a still object by two cameras on the wrist, and lifts it."""
