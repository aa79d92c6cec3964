"""A program written against a release must keep working, so the public surface only widens."""

import copy
import json
import re

import pytest

from tests.support.live import ROOT
from tests.support.surface import FIXTURES, breaks, reply_paths, surface

NOW = json.loads(json.dumps(surface()))
SCHEMAS = "openapi", "components", "schemas"


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("*/surface.json")), ids=lambda p: p.parent.name
)
def test_nothing_that_was_released_is_taken_away(path):
    old = json.loads(path.read_text())
    assert list(breaks(old, NOW, replies=reply_paths(old))) == []


@pytest.mark.parametrize(
    ("place", "change", "is_break"),
    [
        (("openapi", "paths"), lambda at: at.pop("/api/v1/stop"), True),
        ((*SCHEMAS, "Trial", "properties"), lambda at: at.pop("seed"), True),
        ((*SCHEMAS, "Trial", "required"), lambda at: at.append("more"), False),
        ((*SCHEMAS, "Trial", "required"), lambda at: at.remove("seed"), True),
        ((*SCHEMAS, "Lease"), lambda at: at.update(required=["renew"]), True),
        ((*SCHEMAS, "Lease", "properties", "lease_s"), lambda at: at.update(maximum=10), True),
        ((*SCHEMAS, "Lease", "properties", "lease_s"), lambda at: at.update(maximum=1e6), False),
        (("commands", "serve", "properties"), lambda at: at.pop("--port"), True),
        (("commands", "serve", "properties", "--port"), lambda at: at.update(default="1"), True),
        (("commands", "serve", "required"), lambda at: at.append("--cell"), True),
        (("commands", "serve", "properties"), lambda at: at.update({"--more": {}}), False),
        (("python", "fielder.Client", "stats", "order"), lambda at: at.reverse(), True),
        (("settings", "catch", "properties", "method", "enum"), lambda at: at.pop(), True),
    ],
)
def test_the_check_tells_a_break_from_a_widening(place, change, is_break):
    at = changed = copy.deepcopy(NOW)
    for key in place:
        at = at[key]
    change(at)
    assert any(breaks(NOW, changed, replies=reply_paths(NOW))) == is_break


def test_the_docs_name_every_command_key_and_parameter():
    text = " ".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    words, reference = (
        set(re.findall(r"[\w-]+", text)),
        (ROOT / "docs" / "reference.md").read_text(),
    )
    tables = [*NOW["settings"].values(), *NOW["scenes"].values()]
    for name in ("Cell", "Skill"):
        filled_in = ("Shape", "DynamicsSpec", "JointDynamics", "CameraCalibration")
        tables += [
            NOW["files"][name],
            *(v for k, v in NOW["files"][name]["$defs"].items() if k not in filled_in),
        ]
    assert {key for table in tables for key in table["properties"]} - words == set()
    for command, facts in NOW["commands"].items():
        [row] = [line for line in reference.splitlines() if line.startswith(f"| `{command}`")]
        shared = {
            "--json",
            "--color",
            "--method",
            "--trials",
            "--seed",
            "--out",
            "--cell",
            "--workers",
            "--cluster",
        }
        flags = {flag for flag in facts["properties"] if re.match("--(?!no-)", flag)}
        assert flags - set(re.findall(r"--[\w-]+", row)) <= (
            shared if "bench" in command else {"--json", "--color"}
        ), command
