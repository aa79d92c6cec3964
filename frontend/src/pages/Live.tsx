import { useEffect, useMemo } from "preact/hooks";
import { api, ask, type Cell } from "../api";
import { Cameras } from "../components/Cameras";
import { CellView } from "../components/CellView";
import { ParamFields, paramsOf } from "../components/Params";
import { Field, Panel, Readings, Waiting } from "../components/parts";
import { TrialTable } from "../components/TrialTable";
import { fixed, list } from "../format";
import { attempt, submitted, useCell, useLoad, useSession } from "../hooks";
import { changes, status, telemetry } from "../link";
import type { Pose } from "../scene";
import { Store, useStore } from "../store";

const CONTROLS = [
  "method",
  "distance_m",
  "flight_s",
  "target_y_m",
  "target_z_m",
  "route",
  "band",
  "speed_m_s",
];

const verbOf = ({ throws, tasks }: Cell) =>
  tasks[0] === "pick" ? "Pick" : throws ? "Throw" : "Start trial";

function Throw() {
  const [cell, now, { role }] = [useCell(), useStore(status), useSession()];
  const ready = now?.state === "armed" && !now.run && role !== "viewer";
  const start = (fields: Record<string, string>) => {
    const seed = fields.seed ? Number(fields.seed) : null;
    const body = { seed, params: paramsOf(fields), tags: list(fields.tags) };
    return attempt(() => ask(api.POST("/api/v1/trials", { body })));
  };
  const idle = now?.state === "armed" ? "ready" : "arm the cell first";
  const doing = now?.state === "active" ? `trial ${now.trial ?? ""} · ${now.phase}` : idle;
  return (
    <Panel
      title={verbOf(cell)}
      aside={now?.run ? <a href={`#/runs/${now.run}`}>run {now.run}</a> : doing}
    >
      <form onSubmit={submitted(start)}>
        <ParamFields names={CONTROLS} />
        {cell.throws && (
          <Field label="Seed" name="seed" type="number" min="0" placeholder="random" />
        )}
        <Field label="Tags" name="tags" placeholder="a, b" />
        <button type="submit" class="primary" disabled={!ready}>
          {verbOf(cell)}
        </button>
      </form>
    </Panel>
  );
}

function Vitals() {
  const now = useStore(status);
  if (!now) return null;
  const { rates, latencies } = now;
  const ms = (value: number | null) => (value == null ? "–" : `${fixed(value, 2)} ms`);
  return (
    <Panel
      title="Vitals"
      aside={now.realtime ? "real-time priority" : "normal priority"}
      class="live"
    >
      <Readings
        rows={[
          ["Control", `${fixed(rates.control_hz, 0)} Hz`],
          ["Cameras", `${Object.values(rates.camera_fps).map(Math.round).join(" / ")} fps`],
          ["Tick late, p99", ms(latencies.tick_lateness_p99_ms)],
          ["Detection", ms(latencies.detect_ms)],
          ["Frame to plan", ms(latencies.frame_to_plan_ms)],
          ["Lease", now.lease_s == null ? "–" : `${fixed(now.lease_s, 0)} s`],
        ]}
      />
    </Panel>
  );
}

function Recent() {
  const [query, verb] = [{ limit: 8 }, verbOf(useCell())];
  const page = useLoad(
    () => ask(api.GET("/api/v1/trials", { params: { query } })),
    useStore(changes),
  );
  return (
    <Panel title="Latest trials" aside={<a href="#/trials">All trials</a>}>
      {page.data ? (
        <TrialTable trials={page.data.items} empty={`No trials yet. Press Arm, then ${verb}.`} />
      ) : (
        <Waiting error={page.error} />
      )}
    </Panel>
  );
}

export function Live() {
  const pose = useMemo(() => new Store<Pose | null>(null), []);
  useEffect(
    () =>
      telemetry.watch(
        (now) =>
          now && pose.set({ joints: now.joints, balls: now.balls, aim: now.aim, width: now.width }),
      ),
    [pose],
  );
  return (
    <>
      <div class="views">
        <Cameras />
        <Panel title="Cell" aside="drag to turn" class="cell live">
          <CellView geometry={useCell().geometry} pose={pose} />
        </Panel>
      </div>
      <div class="split">
        <Throw />
        <Vitals />
      </div>
      <Recent />
    </>
  );
}
