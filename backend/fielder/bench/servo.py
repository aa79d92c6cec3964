"""The servo suite."""

import numpy as np

from fielder.bench.suite import Bench, Figures, summarise

METRICS = ("servo_s", "miss_mm", "miss_deg", "margin_px")


def run(bench: Bench, trials: int) -> Figures:
    results = bench.run([bench.request(k, method=bench.method, others=0) for k in range(trials)])
    bench.write(results, (), METRICS)
    times = [each.metrics["servo_s"] for each in results if "servo_s" in each.metrics]
    mean = round(float(np.mean(times)), 3) if times else None
    return summarise(results, METRICS) | {"mean_servo_s": mean}
