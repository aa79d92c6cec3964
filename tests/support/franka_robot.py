"""franky-sim on a loopback address, in a process of its own. SIGUSR1 makes it stop by reflex."""

import signal
import sys
import time

from franky_sim import SimulationServer
from franky_sim.franka_robot_protocol import MoveStatus, RobotCommand, RobotMode
from franky_sim.franka_robot_server import BaseCommand, FrankaRobotServer
from franky_sim.mujoco_simulator import MujocoSimulator

reflex = False
honest_state = FrankaRobotServer.robot_state.fget


def robot_state(server):
    """franky-sim has no reflexes, so this adds one, as the real robot reports it."""
    if reflex and (motion := server.current_motion_id):
        server.stop_motion(send_preemption_signal=False)
        status = MoveStatus.kReflexAborted
        BaseCommand.send_response(server._tcp_socket, RobotCommand.kMove, motion, status)
        server.reset_current_motion_id()
    state = honest_state(server)
    return state.replace(robot_mode=RobotMode.kReflex) if reflex else state


def set_reflex(number, frame):
    global reflex
    reflex = number == signal.SIGUSR1


def main(address, *q):
    FrankaRobotServer.robot_state = property(robot_state)
    for number in (signal.SIGUSR1, signal.SIGUSR2):
        signal.signal(number, set_reflex)
    with MujocoSimulator(enable_visualization=False) as simulator:
        simulator.add_robot(initial_q=tuple(map(float, q)))
        with SimulationServer(simulator, hostname_candidates=[address]) as server:
            print("ready", flush=True)
            due = time.monotonic()
            while True:  # Its own pacing never makes up for lost time.
                server.run_once(realtime=False)
                due = max(due + 0.001, time.monotonic() - 0.05)
                time.sleep(max(due - time.monotonic(), 0))


if __name__ == "__main__":
    main(*sys.argv[1:])
