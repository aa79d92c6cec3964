"""The tool task, put together."""

from rt_core.tasks.base import Task
from rt_core.tasks.tool.assess import assess
from rt_core.tasks.tool.behaviour import Tracing
from rt_core.tasks.tool.settings import ToolSettings
from rt_core.tasks.tool.watcher import ToolWatcher

TOOL = Task(
    ToolSettings, ToolWatcher, Tracing, assess, rehearsal=("two-arm", [{}, {"method": "thesis"}])
)
