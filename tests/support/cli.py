"""Runs the command line in this process, which spares each test the imports."""

import contextlib
import io
import json
from dataclasses import dataclass
from unittest import mock

from fielder.cli.main import main


@dataclass
class Result:
    status: int
    out: str
    err: str


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch("sys.argv", ["fielder", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as end:
            return Result(end.code or 0, out.getvalue(), err.getvalue())


def answer(*arguments):
    result = run(*arguments, "--json")
    assert result.status == 0, result.err
    return json.loads(result.out)


def refusal(*arguments):
    """The one line with which bad input is refused."""
    result = run(*arguments)
    assert result.status == 2, result
    assert result.err.count("\n") == 1, result.err
    return result.err
