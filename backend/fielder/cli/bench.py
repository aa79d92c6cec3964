"""`fielder bench`. Each suite prints JSON; docs/benchmarks.md has the methods."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from fielder.cli.common import CellName, Db, Json, example, make_folder, progress, report
from rt_core.errors import InputError

app = typer.Typer(help="Measure the product.", epilog=example("fielder bench catch --trials 50"))
Seed = Annotated[int, Option(min=0, max=2**31, help="Makes the run repeatable.")]
Catcher = Annotated[Literal["best", "thesis"], Option(help="Which catcher.")]
Jobs = Annotated[int | None, Option(min=1, max=256, help="Processes; all cores.")]
Cluster = Annotated[str | None, Option(help="A Dask scheduler to run on.")]


@app.command(epilog=example("fielder bench catch --method thesis --trials 100 --out results"))
def catch(
    method: Catcher = "best",
    trials: Annotated[
        int | None, Option(min=1, max=100_000, help="By default 200, or all of --throws.")
    ] = None,
    seed: Seed = 0,
    throws: Annotated[Path | None, Option(help="A table of x,y,z,vx,vy,vz,drag,lift_x…")] = None,
    out: Annotated[Path | None, Option(help="A folder for per-trial files and a plot.")] = None,
    cell: CellName = "lund",
    live: Annotated[bool, Option("--live", help="In real time, through a server.")] = False,
    jobs: Jobs = None,
    cluster: Cluster = None,
    as_json: Json = False,
) -> None:
    """Catch simulated throws, from rendered pixels to joints."""
    from fielder.bench import catch as suite
    from rt_core.cell.files import load_cell

    model = load_cell(cell)
    if model.pick or not model.simulated or (live and out):
        raise InputError("this needs a simulated catching cell, and --out needs lockstep")
    requests = suite.plan_trials(method, trials, seed, throws)
    if live:
        from fielder.bench.live import catch_live

        with progress("Throwing", len(requests)) as advance:
            return report(catch_live(cell, requests, advance), as_json)
    decoys = suite.plan_decoys(model, method, seed, len(requests))
    with progress("Throwing", len(requests) + len(decoys)) as advance:
        folder = make_folder(out) if out else None
        result = suite.run(model, requests, decoys, folder, jobs, cluster, advance)
    return report({"method": method, "cell": model.name, "seed": seed, **result}, as_json)


@app.command(epilog=example("fielder bench pick --band fast --trials 40"))
def pick(
    method: Annotated[
        Literal["best", "thesis", "allen", "sorg"], Option(help="`thesis` runs the last two.")
    ] = "best",
    band: Annotated[Literal["slow", "fast"] | None, Option(help="By default, both.")] = None,
    trials: Annotated[int, Option(min=1, max=100_000, help="Shared among the bands.")] = 400,
    seed: Seed = 0,
    out: Annotated[Path | None, Option(help="A folder for trials.csv.")] = None,
    cell: CellName = "conveyor",
    jobs: Jobs = None,
    cluster: Cluster = None,
    as_json: Json = False,
) -> None:
    """Pick simulated objects off a belt, a track and a turntable, from pixels to contacts."""
    from fielder.bench import pick as suite
    from rt_core.cell.files import load_cell

    if not ((model := load_cell(cell)).pick and model.simulated):
        raise InputError("this needs a simulated picking cell")
    methods = ["allen", "sorg"] if method == "thesis" else [method]
    requests = suite.plan_trials(methods, [band] if band else ["slow", "fast"], trials, seed)
    with progress("Picking", len(requests)) as advance:
        folder = make_folder(out) if out else None
        result = suite.run(model, requests, folder, jobs, cluster, advance)
    report({"method": method, "cell": model.name, "seed": seed, **result}, as_json)


@app.command(epilog=example("fielder bench speed --footage throw.mp4 --colour 2e9e33"))
def speed(
    method: Catcher = "best",
    trials: Annotated[int, Option(min=1, max=1000, help="Live throws to time.")] = 30,
    seed: Seed = 0,
    footage: Annotated[Path | None, Option(help="Real footage to detect in as well.")] = None,
    colour: Annotated[list[str] | None, Option(help="Its balls' colours.")] = None,
    as_json: Json = False,
) -> None:
    """Time detection, tracking, planning and ticks against their baselines."""
    from fielder.bench.speed import run

    with progress("Timing", trials) as advance:
        report(run(method, trials, seed, footage, colour or [], advance), as_json)


@app.command(epilog=example("fielder bench predict flights/*.csv --ball table-tennis"))
def predict(
    files: Annotated[list[Path], Argument(help="Recorded flights.")],
    ball: Annotated[str, Option(help="As for `fielder predict`.")] = "generic",
    see: Annotated[float, Option(min=0.02, max=1.5, help="Seconds of each flight to see.")] = 0.2,
    ahead: Annotated[float, Option(min=0, max=2, help="Seconds to predict.")] = 0.1,
    as_json: Json = False,
) -> None:
    """Predict recorded flights from their beginnings, and compare with what followed."""
    from fielder.bench.predict import run
    from fielder.footage.balls import ball_named

    with progress("Predicting", len(files)) as advance:
        report(run(files, ball_named(ball), see, ahead, advance), as_json)


@app.command(epilog=example("fielder bench log --trials 100000"))
def log(
    trials: Annotated[int, Option(min=1000, max=10_000_000, help="The log's size.")] = 1_000_000,
    seed: Seed = 0,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Time filtered pages of a long made-up log, and export it while trials go on."""
    from fielder.bench.log import run

    with progress("Filling and asking", None) as advance:
        report(run(trials, seed, db, advance), as_json)


@app.command(epilog=example("fielder bench soak --trials 100"))
def soak(
    trials: Annotated[int, Option(min=5, max=10_000, help="Live trials.")] = 1000,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Run live trials amid kills, viewers and stops; then look for losses and leaks."""
    from fielder.bench.soak import run

    with progress("Soaking", trials) as advance:
        report(run(trials, seed, advance), as_json)
