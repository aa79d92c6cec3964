/** What the pages say of each task. One that is not listed gets the plain words. */
import type { Cell } from "./api";

interface Words {
  verb: string;
  /** The parameters that the Live page offers. */
  controls: string[];
  /** The metrics that a table of trials shows. */
  columns: string[];
  /** The metrics along the x and the y of a run's map of successes and misses. */
  map: string[];
  /** The parameter that a new run sweeps, until another is chosen. */
  sweep: string;
}

const TASKS: Record<string, Words> = {
  catch: {
    verb: "Throw",
    controls: ["method", "distance_m", "flight_s", "target_y_m", "target_z_m"],
    columns: ["miss_mm", "reaction_ms"],
    map: ["ball_y_m", "ball_z_m"],
    sweep: "camera_delay_s",
  },
  pick: {
    verb: "Pick",
    controls: ["method", "route", "band", "speed_m_s", "bump_deg"],
    columns: ["pushed_mm", "reaction_ms"],
    map: ["object_y_m", "object_x_m"],
    sweep: "speed_m_s",
  },
  servo: {
    verb: "Servo",
    controls: ["method", "select", "others"],
    columns: ["miss_mm", "servo_s"],
    map: ["servo_s", "miss_mm"],
    sweep: "method",
  },
  tool: {
    verb: "Track",
    controls: ["method", "path", "gap_frames", "time_offset_s"],
    columns: ["lost_frames", "edge_error_px"],
    map: ["edge_error_px", "lost_frames"],
    sweep: "method",
  },
  assemble: {
    verb: "Assemble",
    controls: ["skill", "sense", "parts", "speed_scale"],
    columns: ["cycle_s", "peak_n"],
    map: ["cycle_s", "peak_n"],
    sweep: "off_m",
  },
};

const PLAIN = { verb: "Start trial", controls: ["speed_scale"], columns: [], map: [], sweep: "" };

export const wordsOf = (task: string): Words => TASKS[task] ?? PLAIN;

/** Only a simulated cell can throw. */
export const verbOf = ({ sees_simulation }: Cell, task: string) =>
  task === "catch" && !sees_simulation ? "Start trial" : wordsOf(task).verb;
