"""Alembic's migrations. They are applied at every start."""
