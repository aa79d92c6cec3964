"""A test may skip for a user who lacks a tool, but never in CI."""

import os
import shutil

import pytest


def need(present, why):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(why)


def program(name, *also_in):
    path = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], *map(str, also_in)]))
    need(path, f"{name} is not installed")
    return path
