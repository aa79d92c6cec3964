"""The simulated world and its devices. Its truth reaches the judge of a trial and nothing else."""
