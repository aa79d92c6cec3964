"""What runs beside every task: the correction of cameras, and the stop on a contact."""
