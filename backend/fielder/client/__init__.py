"""The Python client. It imports nothing of the server or the core, so it loads quickly."""
