"""The SQL database behind the experiment log."""
