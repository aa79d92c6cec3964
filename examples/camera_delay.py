"""Does the catch rate fall with camera delay? Usage: camera_delay.py [URL] [TRIALS]"""

import sys

from fielder import Client

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
trials = int(sys.argv[2]) if len(sys.argv) > 2 else 50

with Client(url) as fielder:
    run = fielder.run(trials, sweep={"camera_delay_s": [0.02, 0.06, 0.1]}, video=False)
    for group in fielder.stats("params.camera_delay_s", run=run.id):
        delay, (low, high) = group.key["params.camera_delay_s"], group.interval
        print(f"{delay * 1e3:3.0f} ms: {group.rate:.0%} caught ({low:.0%} to {high:.0%})")
