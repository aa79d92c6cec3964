"""Keeping a server running: health, metrics, backups and the doctor."""
