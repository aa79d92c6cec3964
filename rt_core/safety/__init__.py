"""The guard that every setpoint passes, the faults, and the state machine. No I/O."""
