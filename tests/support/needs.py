"""A test may skip for a user who lacks a tool, but never in CI."""

import os
import shutil
import subprocess
import sys

import pytest


def need(present, why):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(why)


def program(name, *also_in):
    path = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], *map(str, also_in)]))
    need(path, f"{name} is not installed")
    return path


def rerun_in_namespace(request, kind):
    """Runs the calling test anew under `unshare`. True outside, where the test is then done."""
    if os.environ.get("FIELDER_IN_NAMESPACE"):
        return False
    unshare = [program("unshare"), f"--{kind}", *(["--map-root-user"] if os.geteuid() else [])]
    need(subprocess.run([*unshare, "true"]).returncode == 0, f"a {kind} namespace is not allowed")
    command = [
        *unshare,
        sys.executable,
        "-m",
        "pytest",
        "-q",
        request.node.nodeid.removesuffix("@live"),
    ]
    inside = os.environ | {"FIELDER_IN_NAMESPACE": "1"}
    result = subprocess.run(
        command, env=inside, cwd=request.config.rootpath, capture_output=True, text=True
    )
    assert "1 passed" in result.stdout, result.stdout + result.stderr
    return True


def ip(*commands):
    """Sets up the network namespace that the test has made."""
    assert os.environ.get("FIELDER_IN_NAMESPACE")
    for command in commands:
        subprocess.run([program("ip", "/sbin"), *command.split()], check=True)
