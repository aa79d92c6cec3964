"""What is allowed in a cell, but probably not what its author meant."""

import numpy as np

from rt_core.cell.model import Cell

LONGEST_REACH = 2.5


def advise(cell: Cell) -> list[str]:
    zone, chain, warnings = cell.catch, cell.chain, []
    centre = np.array([zone.plane_x, np.mean(zone.window_y), np.mean(zone.window_z)])
    watched, what = centre + np.array([1.0, 0, 0.2]), "the last metre of a throw"
    if pick := cell.pick:
        centre = watched = np.array([np.mean(pick.x), np.mean(pick.y), pick.table_z])
        what = "the middle of the picking zone"
    if chain.reach > LONGEST_REACH:
        warnings.append(f"the arm reaches {chain.reach:.1f} m; are its links' lengths right?")
    if np.linalg.norm(centre - chain.shoulder) > chain.reach:
        warnings.append("the middle of the zone is out of reach")
    tool = chain.tool_pose(cell.ready)
    if tool[0, 2] < -0.01 or tool[0, 3] < 0:
        warnings.append(
            "when ready, the tool is turned away from the thrower at +x; mind that a UR's URDF"
            ' base is turned 180° from its controller\'s, which `base_link = "base"` selects'
        )
    for camera in cell.cameras:
        if not camera.model().sees(watched)[0]:
            warnings.append(f"camera {camera.name} does not see {what}")
        if camera.driver != "sim" and camera.calibrated is None:
            warnings.append(f"camera {camera.name} has no calibration yet, unless Setup made one")
        if camera.driver == "usb" and (camera.source or "").startswith("/dev/video"):
            warnings.append(f"{camera.source} can change at a reboot: use /dev/v4l/by-id")
    if not cell.arm.simulated and cell.arm.speed_scale is None:
        warnings.append("the arm runs at a quarter of its limits until `speed_scale` is set")
    return warnings
