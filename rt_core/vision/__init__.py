"""From pixels to balls, outlines, grasps and poses."""
