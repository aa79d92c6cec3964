"""A cell: the arm, its tool, the cameras and their limits, as one TOML file describes them."""
