"""Serves the built dashboard, which the package's build puts in `static`."""
