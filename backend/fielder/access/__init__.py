"""Who may do what. None of it needs the database, so a stop works without one."""
