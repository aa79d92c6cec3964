"""`fielder track` and `fielder predict`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Option

from fielder.cli.common import Json, Unit, example, make_folder, progress, report, say
from rt_core.errors import InputError

if TYPE_CHECKING:
    from rt_core.devices.footage import Footage
    from rt_core.geometry.camera import CameraModel

app = typer.Typer()
Ball = Annotated[str, Option(help="generic, table-tennis, tennis, baseball, juggling or lund.")]


@app.command(epilog=example("fielder track throw.mp4 --colour 2e9e33 --out tracked"))
def track(
    sources: Annotated[list[Path], Argument(help="A video or a folder of images per camera.")],
    out: Annotated[Path, Option(help="The folder for the results.")],
    colour: Annotated[
        list[str] | None, Option("--colour", "--color", help="A ball's colour, in hexadecimal.")
    ] = None,
    calibration: Annotated[
        Path | None, Option(help="Ours, or a file or folder that `calibrate import` reads.")
    ] = None,
    unit: Unit = None,
    fps: Annotated[float | None, Option(help="Overrules a video's rate; 30 for images.")] = None,
    ball: Ball = "generic",
    as_json: Json = False,
) -> None:
    """Track balls in footage: by colour and motion, or by motion alone."""
    from fielder.footage import report as files
    from fielder.footage.balls import ball_named
    from fielder.footage.tracking import track_footage
    from rt_core.devices.footage import Footage
    from rt_core.vision.colour import parse_colour

    colours, flight = [parse_colour(each) for each in colour or []], ball_named(ball)
    footage = [Footage(source, fps) for source in sources]
    cameras = _cameras(calibration, unit, footage) if calibration else None
    if cameras and fps is None and not all(each.stamped for each in footage):
        say("Images carry no times, so 30 fps is assumed. If that is wrong, give --fps.")
    make_folder(out)
    with progress("Tracking", 2 * sum(each.length for each in footage)) as advance:
        tracking = track_footage(footage, colours, cameras, flight, advance)
        files.write_tables(tracking, out, cameras is not None)
        files.write_video(tracking, footage, cameras, flight, out / "annotated.mp4", advance)
    files.write_plot(tracking, footage, out / "plot.png")
    tracks = len({each.sighting.track for each in tracking.found})
    result = {"frames": tracking.frames, "detections": len(tracking.found), "tracks": tracks}
    error = tracking.reprojection(cameras) if cameras else None
    text = f"{len(tracking.found)} detections in {tracking.frames} frames, on {tracks} track(s)."
    text += f" {len(tracking.flights)} 3-D flight(s) fit to {error:.2f} px." if error else ""
    text += " No 3-D flight fits: check the order of the cameras." if cameras and not error else ""
    more = {"flights": len(tracking.flights), "reprojection_px": error, "out": str(out)}
    report({**result, **more}, as_json, f"{text} See {out}.")


def _cameras(path: Path, unit: str | None, footage: "list[Footage]") -> "list[CameraModel]":
    from fielder.calibration.importing import import_calibration
    from rt_core.geometry.poses import look_at

    rig = import_calibration([path], unit)
    if len(rig.cameras) != len(footage):
        raise InputError(f"{path} has {len(rig.cameras)} camera(s), for {len(footage)} source(s)")
    if len({camera.position for camera in rig.cameras}) < len(footage):
        raise InputError(f"{path} does not say where the cameras stand: add their R and T")
    if rig.frame != "base":  # Gravity must be known, so the first camera is taken as level.
        rig = rig.placed(0, look_at((0, 0, 0), (1, 0, 0)))
    return [c.model(each.width, each.height) for c, each in zip(rig.cameras, footage, strict=True)]


@app.command(epilog=example("fielder predict stroke.csv --ahead 0.1 --ball table-tennis"))
def predict(
    files: Annotated[list[Path], Argument(help="Tables of t, x, y, z, or Qualisys TSV files.")],
    ahead: Annotated[float, Option(help="Seconds past the last row.")],
    ball: Ball = "generic",
    bounce_z: Annotated[float | None, Option(help="The centre's height (m) at a bounce.")] = None,
    unit: Unit = None,
    time_unit: Annotated[str | None, Option(help="s, ms, us or ns.")] = None,
    fps: Annotated[float | None, Option(min=1, help="The rate of a file with no times.")] = None,
    columns: Annotated[str | None, Option(help="The numbers of t,x,y,z, such as 2,3,4,5.")] = None,
    marker: Annotated[str | None, Option(help="The ball's name or number among markers.")] = None,
    up: Annotated[Literal["x", "y", "z"] | None, Option(help="The axis that points up.")] = None,
    as_json: Json = False,
) -> None:
    """Forecast recorded 3-D flights. Prints a JSON line per file, in metres."""
    from fielder.footage.balls import ball_named
    from fielder.footage.flights import Hints, read_flight
    from fielder.footage.predict import check_ahead, forecast_flight

    check_ahead(ahead)
    flight, hints = ball_named(ball), Hints(columns, unit, time_unit, fps, marker, up)
    flight = flight if bounce_z is None else flight._replace(bounce_z=bounce_z)
    failed = False
    for path in files:
        try:
            position, covariance = forecast_flight(read_flight(path, hints), ahead, flight)
        except InputError as error:  # One bad file does not cost the others their forecasts.
            say(f"fielder: {error}" if str(path) in str(error) else f"fielder: {path}: {error}")
            failed = True
            continue
        result = {"position": position.round(6).tolist(), "covariance": covariance.tolist()}
        report({"file": str(path), **result}, as_json=True)
    raise typer.Exit(2 * failed)
