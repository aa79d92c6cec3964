"""The simulated scene of each task, by the task's name."""

from rt_core.sim.scene import Scene
from rt_core.sim.scenes.assemble import AssemblyScene
from rt_core.sim.scenes.catch import CatchScene
from rt_core.sim.scenes.pick import PickScene
from rt_core.sim.scenes.servo import ServoScene
from rt_core.sim.scenes.tool import ToolScene

SCENES: dict[str, type[Scene]] = {
    "catch": CatchScene,
    "pick": PickScene,
    "servo": ServoScene,
    "tool": ToolScene,
    "assemble": AssemblyScene,
}
