"""The tasks, by the name that a trial asks for."""

from typing import Any

from rt_core.tasks.base import Task
from rt_core.tasks.catch.task import CATCH
from rt_core.tasks.pick.task import PICK
from rt_core.tasks.survey import SURVEY

TASKS: dict[str, Task[Any]] = {"catch": CATCH, "survey": SURVEY, "pick": PICK}
