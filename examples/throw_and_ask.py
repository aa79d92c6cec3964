"""Throw on the live cell, then ask why the misses missed. Usage: throw_and_ask.py [URL]"""

import sys

from fielder import Client

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"

with Client(url) as fielder:
    fielder.arm()  # The lease is renewed for as long as the block lasts.
    for target_y in (0.0, 0.3, 2.0):
        trial = fielder.trial(seed=1, params={"target_y_m": target_y}, tags=["example"])
        print(f"y = {target_y} m: {trial.outcome}")
    for trial in fielder.trials(tag="example", outcome=["miss", "declined"]):
        print(f"Trial {trial.id}: {trial.reason}")
