"""Loads a cell file, with the files it refers to, and explains every mistake by line."""

import difflib
import re
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from rt_core.cell.calibration import Calibration
from rt_core.cell.model import Cell, merged
from rt_core.cell.section import problems
from rt_core.cell.urdf import read_urdf
from rt_core.errors import InputError
from rt_core.geometry.poses import look_at
from rt_core.motion.clearance import OBSTACLES, touches
from rt_core.text import read_text

SHIPPED = Path(__file__).parent / "shipped"
Place = tuple[str | int, ...]


class CellError(InputError):
    def __init__(self, mistakes: list[str]) -> None:
        more = f" (and {len(mistakes) - 1} more: see `fielder cell check`)"
        super().__init__(mistakes[0] + (more if len(mistakes) > 1 else ""))
        self.mistakes = mistakes


def shipped_cells() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def load_cell(name: str | Path) -> Cell:
    """A shipped cell by its name, or a cell file by its path."""
    path = SHIPPED / f"{name}.toml" if name in shipped_cells() else Path(name)
    if not path.exists():
        raise InputError(f"{name} is neither a file nor one of {', '.join(shipped_cells())}")
    file = _CellFile(path)
    cell = file.validate(file.resolve())
    if found := touches(cell.body, cell.ready, np.empty((cell.chain.joints + 2, 12))):
        raise file.error(("arm", "ready_deg"), f"makes the arm touch {OBSTACLES[found]}")
    return cell


class _CellFile:
    def __init__(self, path: Path) -> None:
        self._path, self._text = path, read_text(path, 1_000_000)

    def resolve(self) -> dict[str, Any]:
        """The file's keys, with those of its base cell and its URDF filled in."""
        try:
            keys = tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            line = re.search(r"line (\d+)", str(error))
            where = f"{self._path}:{line[1]}" if line else self._path
            raise CellError([f"{where}: this is not valid TOML: {error}"]) from None
        keys.setdefault("name", re.sub(r"[^A-Za-z0-9]+", "-", self._path.stem).strip("-") or "cell")
        arm = keys.get("arm")
        if isinstance(arm, dict) and "urdf" in arm:
            urdf = self._path.parent / str(arm.pop("urdf"))
            ends = arm.pop("base_link", None), arm.pop("tip_link", None)
            try:
                keys["arm"] = {"dh": None} | read_urdf(urdf, *ends) | arm
            except InputError as error:
                raise self.error(("arm", "urdf"), f"cannot be used: {error}") from None
        if (base := keys.pop("base", None)) is None:
            return keys
        if base not in shipped_cells():
            raise self.error(("base",), f"must be one of {', '.join(shipped_cells())}")
        return merged(_CellFile(SHIPPED / f"{base}.toml").resolve(), keys)

    def validate(self, keys: dict[str, Any]) -> Cell:
        calibration = keys.pop("calibration", None)
        cell = self._checked(keys)
        keys = cell.model_dump()
        for camera in keys["cameras"]:
            if camera["driver"] == "file":
                camera["source"] = str((self._path.parent / camera["source"]).resolve())
        if calibration is not None:
            try:
                _calibrate(keys["cameras"], Calibration.read(self._path.parent / str(calibration)))
            except InputError as error:
                raise self.error(("calibration",), f"cannot be used: {error}") from None
        return self._checked(keys)

    def _checked(self, keys: dict[str, Any]) -> Cell:
        try:
            return Cell.model_validate(keys)
        except ValidationError as error:
            raise CellError([self._explain(*each) for each in problems(error)]) from None

    def error(self, place: Place, what: str) -> CellError:
        return CellError([self._explain(place, what)])

    def _explain(self, place: Place, what: str) -> str:
        if what == "is not a known key":
            close = difflib.get_close_matches(str(place[-1]), _known_keys(), 1)
            what += f"; did you mean {close[0]}?" if close else ""
        name = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place)
        return f"{self._path}:{self._line(place)}: {name[1:]} {what}".replace(":  ", ": ")

    def _line(self, place: Place) -> int:
        """The line of the key, or else of the nearest table or key around it."""
        lines: dict[Place, int] = {(): 1}
        table: Place = ()
        for number, line in enumerate(self._text.split("\n"), 1):
            if header := re.match(r"\s*\[(\[?)\s*([A-Za-z_][\w.]*)\s*\]", line):
                table = tuple(header[2].split("."))
                lines.setdefault(table, number)
                if header[1]:
                    table += (sum(at[:-1] == table for at in lines),)
                    lines[table] = number
            elif key := re.match(r"\s*([\w.]+)\s*=", line):
                lines[(*table, *key[1].split("."))] = number
        return next(lines[place[:n]] for n in range(len(place), -1, -1) if place[:n] in lines)


def _known_keys() -> list[str]:
    schema = Cell.model_json_schema()
    tables = [schema, *schema["$defs"].values()]
    return ["base", "calibration", "urdf", *(key for t in tables for key in t["properties"])]


def _calibrate(cameras: list[dict[str, Any]], calibration: Calibration) -> None:
    """Give each camera its calibration: by name if the names match, else in order."""
    names, wanted = [each.name for each in calibration.cameras], [each["name"] for each in cameras]
    if set(wanted) <= set(names):
        order = [names.index(name) for name in wanted]
    elif len(names) == len(wanted):
        order = list(range(len(names)))
    else:
        raise InputError(f"it has cameras {', '.join(names)}, and the cell {', '.join(wanted)}")
    if calibration.frame == "flange":
        raise InputError("it is of a wrist camera, and catching needs fixed ones")
    if calibration.frame == "rig":
        first = look_at(cameras[0]["position"], cameras[0]["look_at"])
        calibration = calibration.placed(order[0], first)
    for camera, index in zip(cameras, order, strict=True):
        camera["calibrated"] = calibration.cameras[index].model_dump()
