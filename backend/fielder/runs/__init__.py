"""Series and sweeps of trials."""
