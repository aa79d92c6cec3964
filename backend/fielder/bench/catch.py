"""The catch suite, in lockstep."""

import csv
import os
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fielder.footage.sheet import read_sheet
from fielder.rates import wilson
from fielder.runs.workers import open_workers, parsed_cell
from rt_core.arrays import Array
from rt_core.cell.model import Cell
from rt_core.errors import InputError
from rt_core.geometry.path import POSITION, VELOCITY
from rt_core.runtime.assemble import split_params
from rt_core.runtime.lockstep import run_trial
from rt_core.runtime.trial import TrialRequest
from rt_core.sim.throws import ThrowParams, draw_throw, flight_path

COLUMNS = ["x", "y", "z", "vx", "vy", "vz", "drag", "lift_x", "lift_y", "lift_z"]
DEFAULT_TRIALS = 200
WIDE = (0.5, 0.9)
"""How far (m) outside the arm's reach the throws pass that it must not start for."""


@dataclass(frozen=True)
class Result:
    outcome: str
    cause: str | None
    metrics: dict[str, float]
    joints: Array
    """Time, commands and joints, from the release on."""

    @property
    def moved(self) -> bool:
        commands = self.joints[:, 1 : 1 + self.joints.shape[1] // 2]
        return bool(np.ptp(commands, axis=0).any())


def read_throws(path: Path) -> Array:
    sheet = read_sheet(path, 6)
    header = [cell.lower().replace(" ", "_") for cell in sheet.titles[-1]] if sheet.titles else []
    if set(COLUMNS) <= set(header):
        throws = sheet.columns([header.index(name) for name in COLUMNS])
    elif "vx" not in header and np.isfinite(sheet.values).any(axis=0).sum() == len(COLUMNS):
        throws = sheet.columns(np.flatnonzero(np.isfinite(sheet.values).any(axis=0)).tolist())
    else:
        raise InputError(f"{path} needs the columns {','.join(COLUMNS)}")
    for line, throw in zip(sheet.lines, throws, strict=True):
        if not (np.abs(throw) <= 40).all() or not 0 <= throw[6] <= 1:
            raise InputError(f"{path}:{line}: a value is missing, or is not in metres and seconds")
    return throws


def _seed(seed: int, trial: int) -> int:
    return seed * 1_000_000 + trial


def plan_trials(
    method: str, count: int | None, seed: int, table: Path | None
) -> list[TrialRequest]:
    params: list[dict[str, Any]] = [{}] * (count or DEFAULT_TRIALS)
    if table:
        params = [{"throw": throw} for throw in read_throws(table).tolist()]
        if count and count > len(params):
            raise InputError(f"{table} has {len(params)} throws, fewer than --trials {count}")
    return [
        TrialRequest(seed=_seed(seed, trial), params={"method": method, **each})
        for trial, each in enumerate(params[:count])
    ]


def plan_decoys(cell: Cell, method: str, seed: int, trials: int) -> list[TrialRequest]:
    """One wide throw for every five trials, and one empty scene for every ten."""
    rng, chain = np.random.default_rng(seed), cell.chain
    scenes: list[dict[str, Any]] = [{"balls": 0}] * max(trials // 10, 1)
    total = len(scenes) + max(trials // 5, 1)
    while len(scenes) < total:
        distance, angle = chain.reach + rng.uniform(*WIDE), rng.uniform(-0.3, np.pi + 0.3)
        y, z = chain.shoulder[1:] + distance * np.array([np.cos(angle), np.sin(angle)])
        params = ThrowParams(target_y_m=min(max(y, -4), 4), target_z_m=min(max(z, -0.5), 3))
        throw = draw_throw(cell, params, rng)
        points = flight_path(cell, throw, 0.0)[:, POSITION:VELOCITY]
        if np.linalg.norm(points - chain.shoulder, axis=1).min() > chain.reach + WIDE[0]:
            scenes.append({"throw": throw.tolist()})
    return [
        TrialRequest(seed=_seed(seed, 500_000 + number), params={"method": method, **scene})
        for number, scene in enumerate(scenes)
    ]


def _throw(cell: str, request: TrialRequest) -> Result:
    record, log = run_trial(parsed_cell(cell), request)
    table = np.column_stack(log.joints())
    return Result(record.outcome, record.cause, record.metrics, table[table[:, 0] > -1e-9])


def run(
    cell: Cell,
    requests: Sequence[TrialRequest],
    decoys: Sequence[TrialRequest],
    out: Path | None,
    jobs: int | None,
    cluster: str | None,
    advance: Callable[[], None],
) -> dict[str, Any]:
    split_params(cell, "catch", requests[0].params)
    run_trial(cell, requests[0])  # Compiled here once, and not by every worker.
    started, results = time.monotonic(), []
    jobs = jobs or len(os.sched_getaffinity(0))
    with open_workers(jobs, cluster) as (workers, _):
        for result in workers.map(partial(_throw, cell.model_dump_json()), [*requests, *decoys]):
            results.append(result)
            advance()
    simulated = sum(result.joints[-1, 0] for result in results) / (time.monotonic() - started)
    trials, idle = results[: len(requests)], results[len(requests) :]
    if out:
        _write(out, trials, cell)
    empty = [request.params.get("balls") == 0 for request in decoys]
    starts = Counter(kind for kind, result in zip(empty, idle, strict=True) if result.moved)
    return summarise([(each.outcome, each.cause, each.metrics) for each in trials]) | {
        "limit_violations": int(sum(each.metrics["limit_violations"] for each in results)),
        "false_starts": starts.total(),
        "wide_throws": {"trials": empty.count(False), "false_starts": starts[False]},
        "empty_scenes": {"trials": empty.count(True), "false_starts": starts[True]},
        "times_real_time": round(simulated, 1),
    }


def summarise(
    trials: Sequence[tuple[str, str | None, dict[str, float]]],
    figures: Sequence[str] = ("miss_mm", "reaction_ms"),
) -> dict[str, Any]:
    """From each trial's outcome, cause and metrics."""
    caught = [metrics for outcome, _, metrics in trials if outcome == "success"]
    medians = {
        f"median_{name}": round(float(np.median([each[name] for each in caught])), 2)
        for name in figures
        if caught
    }
    causes = Counter(cause or outcome for outcome, cause, _ in trials if outcome != "success")
    return {
        "trials": len(trials),
        "successes": len(caught),
        "rate": len(caught) / len(trials),
        "interval": wilson(len(caught), len(trials)),
        "misses_by_cause": dict(causes.most_common()),
        **medians,
    }


def _write(out: Path, trials: list[Result], cell: Cell) -> None:
    (out / "joints").mkdir(exist_ok=True)
    for stale in (out / "joints").glob("[0-9][0-9][0-9][0-9]*.csv"):
        stale.unlink()
    names = [f"{kind}_{i + 1}" for kind in ("cmd", "q") for i in range(cell.chain.joints)]
    with (out / "trials.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["trial", "outcome", "miss_mm"])
        for number, trial in enumerate(trials):
            table.writerow([number, trial.outcome, trial.metrics.get("miss_mm")])
            path, joints = out / "joints" / f"{number:04}.csv", trial.joints.round(9) + 0.0
            np.savetxt(path, joints, "%.9f", ",", header=",".join(["t", *names]), comments="")
    _plot(out / "catches.png", trials)


def _plot(path: Path, trials: list[Result]) -> None:
    from matplotlib.figure import Figure  # The workers import this module, and need no plots.

    figure = Figure(figsize=(5.2, 5.2), layout="constrained")
    axes, groups = figure.subplots(), Counter(trial.cause for trial in trials)
    for index, (cause, count) in enumerate(groups.most_common()):
        mine = [each.metrics for each in trials if each.cause == cause]
        points = np.array([[each.get(f"ball_{k}_m", np.nan) for k in "yz"] for each in mine])
        style: dict[str, Any] = {"marker": "x", "color": f"C{(3, 1, 4, 5)[index % 4]}"}
        style = style if cause else {"marker": ".", "color": "#2a9d6f"}
        axes.scatter(points[:, 0], points[:, 1], label=f"{cause or 'caught'}: {count}", **style)
    axes.set(xlabel="y (m)", ylabel="z (m)", title="Where each throw crossed the plane", aspect=1)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    figure.savefig(path, dpi=100)
