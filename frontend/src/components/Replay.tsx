/** One scrubber over a trial's video, its 3-D replay and its plots. */
import { useEffect, useMemo, useState } from "preact/hooks";
import { api, ask, byId, type Samples, type Schemas } from "../api";
import { useLoad } from "../hooks";
import type { Pose } from "../scene";
import { Store } from "../store";
import { CellView } from "./CellView";
import { Choice, Panel } from "./parts";
import { TrialPlots } from "./TrialPlots";

const latest = <T,>(items: T[], time: (item: T) => number, t: number) =>
  items.findLast((item) => time(item) <= t) ?? items[0];

function itemAt({ item }: Samples, t: number) {
  if (!item) return {};
  const yaw = latest(item.poses, (pose) => pose[0], t)[3];
  const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  return {
    outline: item.outline.map(([x, y]) => [cos * x - sin * y, sin * x + cos * y]),
    height: item.height,
  };
}

function poseAt(samples: Samples, t: number): Pose {
  const flight = samples.truth.length ? samples.truth : samples.estimate;
  const next = flight.findIndex((row) => row[0] > t);
  const [a, b] = next > 0 ? [flight[next - 1], flight[next]] : [flight.at(next), flight.at(next)];
  const share = a && b && b[0] > a[0] ? (t - a[0]) / (b[0] - a[0]) : 0;
  const position = a && b && [1, 2, 3].map((k) => a[k] + share * (b[k] - a[k]));
  const tick = samples.t.findLastIndex((each) => each <= t);
  return {
    joints: samples.joints[Math.max(tick, 0)],
    targets: position
      ? [{ position, path: flight.map((row) => row.slice(1)), ...itemAt(samples, t) }]
      : [],
    aim: samples.plans.findLast((plan) => plan.t <= t)?.point ?? null,
  };
}

interface FootageProps {
  samples: Samples;
  /** Undefined while they load. */
  frames?: Schemas["VideoFrame"][];
  index: number;
  t: number;
}

function Footage({ samples, frames, index, t }: FootageProps) {
  const { name, width, height } = samples.geometry.cameras[index];
  const own = (frames ?? []).filter((each) => each.camera === index);
  const frame = latest(own, (each) => each.t, t);
  const now = frame?.t ?? t;
  const seen = samples.detections.filter(
    ([at, camera, , , , flight]) =>
      camera === index && at < now + 1e-3 && (flight >= 0 || at > now - 1e-3),
  );
  return (
    <Panel
      title={`Camera ${name}`}
      aside={frame ? `${frame.t.toFixed(3)} s` : frames ? "no video kept" : "loading…"}
    >
      <svg class="picture" viewBox={`-0.5 -0.5 ${width} ${height}`} role="img" aria-label={name}>
        {frame && <image x="-0.5" y="-0.5" href={`data:image/jpeg;base64,${frame.jpeg}`} />}
        {frame?.lines.map((line) => (
          <polyline key={line.join()} points={line.join()} class="ring thin" />
        ))}
        {seen.map(([at, , u, v, radius]) =>
          at > now - 1e-3 ? (
            <circle key={`${at} ${u}`} cx={u} cy={v} r={radius + 4} class="ring" />
          ) : (
            <circle key={`${at} ${u}`} cx={u} cy={v} r="1.8" fill="white" />
          ),
        )}
      </svg>
    </Panel>
  );
}

export function Replay({ id, samples, caught }: { id: number; samples: Samples; caught: boolean }) {
  const frames = useLoad(() => ask(api.GET("/api/v1/trials/{id}/video", byId(id))), id);
  const [start, end] = [samples.t[0], samples.t[samples.t.length - 1]];
  const meeting = samples.plans.at(-1)?.meet_t;
  const [t, setT] = useState(Math.min(meeting ? meeting - 0.04 : (start + end) / 2, end));
  const [playing, setPlaying] = useState(false);
  const [speed, setSpeed] = useState(0.25);
  const pose = useMemo(() => new Store<Pose | null>(null), []);
  useEffect(() => {
    const shown = poseAt(samples, t);
    pose.set(caught && !samples.item && meeting && t > meeting ? { ...shown, targets: [] } : shown);
  }, [samples, t, pose, caught, meeting]);
  useEffect(() => {
    if (!playing) return;
    const timer = setInterval(() => setT((old) => (old >= end ? start : old + speed / 30)), 33);
    return () => clearInterval(timer);
  }, [playing, speed, start, end]);
  const stage = samples.stages.findLast(([began]) => Number(began) <= t)?.[1];
  return (
    <>
      <div class="views">
        {samples.geometry.cameras.map(({ name }, index) => (
          <Footage
            key={name}
            samples={samples}
            frames={frames.error ? [] : frames.data}
            index={index}
            t={t}
          />
        ))}
        <Panel title="Replay" aside={stage || "drag to turn"} class="cell">
          <CellView geometry={samples.geometry} pose={pose} />
        </Panel>
      </div>
      <div class="panel scrubber">
        <button type="button" onClick={() => setPlaying(!playing)}>
          {playing ? "Pause" : "Play"}
        </button>
        <input
          type="range"
          aria-label="Time"
          min={start}
          max={end}
          step="0.004"
          value={t}
          onInput={(event) => setT(Number(event.currentTarget.value))}
        />
        <output aria-live="off">{t.toFixed(3)} s</output>
        <Choice
          label="Speed"
          name="speed"
          initial={`${speed}`}
          options={["0.1", "0.25", "1"].map((each) => [each, `${each}×`])}
          onChange={(value) => setSpeed(Number(value))}
        />
      </div>
      <TrialPlots samples={samples} t={t} />
    </>
  );
}
