/** How good the forecast was as the ball came in, the task's own figures, and how hard the joints worked. */
import { useMemo } from "preact/hooks";
import type { Samples } from "../api";
import { Chart, type Drawing } from "./Chart";
import { Gauges } from "./Gauges";
import { Panel } from "./parts";

function errors({ plans, geometry }: Samples): Drawing {
  const end = plans.at(-1)?.meet_t ?? 0;
  const points = plans.map((plan) => ({
    x: end - plan.t,
    y: Math.max(plan.error_mm ?? Number.NaN, 0.1),
  }));
  const tolerance = [1e3 * geometry.tolerance];
  return (plot) => ({
    x: { label: "Time to go (s)", reverse: true, zero: true },
    y: { label: "mm", type: "log", ticks: 4, tickFormat: "~f", nice: true },
    marks: [
      plot.ruleY(tolerance, { stroke: "var(--miss)", strokeDasharray: "4 3" }),
      plot.line(points, { x: "x", y: "y", stroke: "var(--accent)", marker: "circle" }),
    ],
  });
}

/** Each joint's share of what it is allowed, between the dashed limits. */
function shares(samples: Samples, name: string, share: (tick: number, joint: number) => number) {
  const points = samples.t.flatMap((t, tick) =>
    samples.command[tick].map((_, k) => ({ t, y: 100 * share(tick, k), joint: `J${k + 1}` })),
  );
  const drawing: Drawing = (plot) => ({
    height: 232,
    x: { label: "Time (s)" },
    y: { label: name, domain: [-105, 105], ticks: 5 },
    color: { legend: true },
    marks: [
      plot.ruleY([-100, 100], { stroke: "var(--miss)", strokeDasharray: "4 3" }),
      plot.line(points, { x: "t", y: "y", stroke: "joint" }),
    ],
  });
  return drawing;
}

function drawings(samples: Samples): Drawing[] {
  const { t, command, joints, geometry } = samples;
  const { lower, upper, speed } = geometry;
  return [
    errors(samples),
    shares(
      samples,
      "% of range",
      (i, k) => (2 * joints[i][k] - lower[k] - upper[k]) / (upper[k] - lower[k]),
    ),
    shares(samples, "% of limit", (i, k) =>
      i ? (command[i][k] - command[i - 1][k]) / (t[i] - t[i - 1]) / speed[k] : 0,
    ),
  ];
}

export function TrialPlots({ samples, t }: { samples: Samples; t: number }) {
  const [error, positions, speeds] = useMemo(() => drawings(samples), [samples]);
  const last = samples.plans.at(-1);
  const span = [samples.t[0], samples.t[samples.t.length - 1]];
  const stages = useMemo(() => samples.stages.map(([began]) => Number(began)), [samples]);
  return (
    <div class="plots">
      {last && (
        <Panel title="Prediction error" aside="dashed: the tool's tolerance">
          <Chart name="Prediction error" draw={error} cursor={last.meet_t - t} />
        </Panel>
      )}
      <Gauges series={samples.gauges} span={span} t={t} stages={stages} />
      <Panel title="Joint positions" aside="dashed: the limits">
        <Chart name="Joint positions" draw={positions} cursor={t} />
      </Panel>
      <Panel title="Joint speeds" aside="dashed: the limits">
        <Chart name="Joint speeds" draw={speeds} cursor={t} />
      </Panel>
    </div>
  );
}
