"""The things the robot can do. `base` says what a task is; `registry` lists them."""
