"""The protocols that devices implement, simulated or real. See docs/devices.md."""

from rt_core.devices.protocols import (
    Arm,
    ArmReading,
    Camera,
    DeviceError,
    ForceSensor,
    Frame,
    Gripper,
    GripperReading,
)

__all__ = [
    "Arm",
    "ArmReading",
    "Camera",
    "DeviceError",
    "ForceSensor",
    "Frame",
    "Gripper",
    "GripperReading",
]
