"""The pick suite, in lockstep."""

import csv
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

import cv2
import numpy as np

from fielder.bench.catch import summarise
from fielder.runs.workers import open_workers, parsed_cell
from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.runtime.lockstep import image_of, run_trial
from rt_core.runtime.trial import TrialRequest
from rt_core.sim.items import Route
from rt_core.tasks.pick.assess import forecast_errors

ROUTES = get_args(Route)


@dataclass(frozen=True)
class Result:
    params: dict[str, Any]
    verdict: tuple[str, str | None, dict[str, float]]
    errors: Array
    """Of each forecast."""


def plan_trials(
    methods: Sequence[str], bands: Sequence[str], count: int, seed: int
) -> list[TrialRequest]:
    """`count` for each method, which all get the same. The bands share them; routes take turns."""
    return [
        TrialRequest(
            task="pick",
            seed=seed * 1_000_000 + k,
            params={"method": method, "band": band, "route": ROUTES[k % len(ROUTES)]},
        )
        for method in methods
        for index, band in enumerate(bands)
        for k in range(len(range(index, count, len(bands))))
    ]


def _pick(cell: str, request: TrialRequest) -> Result:
    record, log = run_trial(parsed_cell(cell), request)
    until = record.metrics.get("grasp_s", np.inf)
    errors = np.empty(0) if log.flight is None else forecast_errors(log, log.flight, until)
    return Result(request.params, (record.outcome, record.cause, record.metrics), errors)


def _figures(results: Sequence[Result]) -> dict[str, Any]:
    routes = {
        route: [each for each in results if each.params["route"] == route] for route in ROUTES
    }
    smooth = [each for each in results if each.params["route"] != "stop-and-go"]
    return summarise([each.verdict for each in results], ("pushed_mm", "grasp_s")) | {
        "successes_by_route": {
            route: sum(e.verdict[0] == "success" for e in own) for route, own in routes.items()
        },
        "forecast_p95_mm": _p95(smooth),
        "forecast_p95_mm_by_route": {route: _p95(own) for route, own in routes.items()},
        "limit_violations": int(sum(each.verdict[2]["limit_violations"] for each in results)),
    }


def _p95(results: Sequence[Result]) -> float | None:
    errors = np.concatenate([np.empty(0), *(each.errors for each in results)])
    return round(1e3 * float(np.percentile(errors, 95)), 2) if len(errors) else None


def _write(path: Path, results: Sequence[Result]) -> None:
    with path.open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["trial", "method", "band", "route", "outcome", "cause", "pushed_mm"])
        for number, each in enumerate(results):
            outcome, cause, metrics = each.verdict
            table.writerow(
                [number, *each.params.values(), outcome, cause, metrics.get("pushed_mm")]
            )


def _time_perception(cell: Cell, requests: Sequence[TrialRequest]) -> dict[str, float]:
    """Here and not on the workers, so that nothing else is running."""
    cv2.setNumThreads(0)
    ours, theirs = [], []
    for request in requests:
        record, log = run_trial(cell, request, video=True)
        until = record.metrics.get("grasp_s", np.inf)
        stages = np.array([each.detect_s + each.track_s for each in log.seen if each.t < until])
        forecasting = np.median([each.forecast_s for each in log.outlooks if each.t < until] or 0)
        ours += list(stages[:-1:2] + stages[1::2] + forecasting)
        greys = [
            cv2.cvtColor(image_of(p), cv2.COLOR_BGR2GRAY) for p in log.pictures[:12] if not p.camera
        ]
        for before, after in pairwise(greys):
            started = time.perf_counter()
            cv2.calcOpticalFlowFarneback(before, after, np.empty(0), 0.5, 3, 15, 3, 5, 1.2, 0)
            theirs.append(time.perf_counter() - started)
    pair, flow = 1e3 * float(np.median(ours)), 1e3 * float(np.median(theirs))
    return {
        "pair_ms": round(pair, 2),
        "farneback_ms": round(flow, 1),
        "times_faster": round(flow / pair, 1),
    }


def run(
    cell: Cell,
    requests: Sequence[TrialRequest],
    out: Path | None,
    jobs: int | None,
    cluster: str | None,
    advance: Callable[[], None],
) -> dict[str, Any]:
    """The figures at the top are those of the better method, if there are two."""
    run_trial(cell, requests[0])  # Compiled here once, and not by every worker.
    perception, results = _time_perception(cell, requests[:4]), []
    with open_workers(jobs or len(os.sched_getaffinity(0)), cluster) as (workers, _):
        for result in workers.map(partial(_pick, cell.model_dump_json()), requests):
            results.append(result)
            advance()
    if out:
        _write(out / "trials.csv", results)
    groups: dict[str, dict[str, list[Result]]] = {}
    for each in results:
        groups.setdefault(each.params["method"], {}).setdefault(each.params["band"], []).append(
            each
        )
    parts = {
        method: {band: _figures(own) for band, own in bands.items()}
        for method, bands in groups.items()
    }
    wholes = (
        _figures([each for own in bands.values() for each in own]) for bands in groups.values()
    )
    return max(wholes, key=lambda whole: whole["rate"]) | {
        "methods": parts,
        "perception": perception,
    }
