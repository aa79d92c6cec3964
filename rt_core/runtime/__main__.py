"""The core's entry: `python -m rt_core.runtime DATA_DIR`, started by the server."""

import contextlib
import logging
import sys
from pathlib import Path

import cv2

from rt_core.cell.files import load_cell
from rt_core.cell.model import Cell
from rt_core.errors import InputError
from rt_core.logs import log_as_json
from rt_core.runtime.channels import runtime_folder
from rt_core.runtime.locks import lock_arm, lock_file
from rt_core.runtime.lockstep import run_trial
from rt_core.runtime.perception import Perception
from rt_core.runtime.supervisor import Supervisor
from rt_core.runtime.trial import TrialRequest
from rt_core.runtime.wiring.devices import check_devices
from rt_core.tasks.registry import TASKS


def warm_up(cell: Cell) -> None:
    """Compile, or load from the cache, every kernel, so that none is first met in mid-catch."""
    twin, params = TASKS[cell.task].rehearsal
    run_trial(load_cell(twin), TrialRequest(task=cell.task, params=params))
    Perception(cell, 0.0)
    _ = cell.chain.reach, cell.clearance.at(cell.ready)


def main(data_dir: Path) -> int:
    log_as_json()
    cv2.setNumThreads(0)  # A thread pool would not survive the fork.
    folder = runtime_folder(data_dir)
    try:
        with contextlib.ExitStack() as locks:
            # The children of a core that was killed need a moment to bring the arm to rest.
            refusal = f"another core is running for {data_dir}"
            locks.enter_context(lock_file(data_dir / "core.lock", refusal, patience=4))
            cell = Cell.model_validate_json((folder / "cell.json").read_bytes())
            for arm in cell.arms:
                if not arm.simulated:
                    locks.enter_context(lock_arm(arm.driver, arm.address))
            check_devices(cell)
            warm_up(cell)
            logging.getLogger("rt_core").info("the core is ready")
            Supervisor(cell, folder, data_dir).run()
    except InputError as error:
        print(error)  # The server passes it on.
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
