"""Users' own recordings: tracking balls in video, and forecasting recorded flights."""
