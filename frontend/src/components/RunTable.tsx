import { api, ask, byId, type Run } from "../api";
import { brief, percent, span, when } from "../format";
import { attempt, useSession } from "../hooks";
import { Badge, Table } from "./parts";

export const titleOf = (run: Run) => `#${run.id} ${run.spec.name ?? ""}`.trim();

function Next({ run }: { run: Run }) {
  if (useSession().role === "viewer" || run.status === "done") return null;
  const going = run.status === "queued" || run.status === "running";
  const path = going ? "/api/v1/runs/{id}/cancel" : "/api/v1/runs/{id}/resume";
  return (
    <button type="button" onClick={() => attempt(() => ask(api.POST(path, byId(run.id))))}>
      {going ? "Cancel" : "Resume"}
    </button>
  );
}

export function RunTable({
  runs,
  pick,
}: {
  runs: Run[];
  pick?: (id: number, on: boolean) => void;
}) {
  return (
    <Table head={["Run", "Status", "Progress", "Successes", "What", ""]}>
      {runs.map((run) => (
        <tr key={run.id}>
          <td class="name">
            {pick && (
              <input
                type="checkbox"
                aria-label={`Compare run ${run.id}`}
                onChange={(event) => pick(run.id, event.currentTarget.checked)}
              />
            )}
            <a href={`#/runs/${run.id}`}>{titleOf(run)}</a>
          </td>
          <td>
            <Badge kind={run.status} />
          </td>
          <td>
            {run.total && <progress value={run.done} max={run.total} />} {run.done}
            {run.total && ` / ${run.total}`}
          </td>
          <td>
            {run.done ? percent(run.successes / run.done) : "–"}{" "}
            <span class="dim">{run.done > 0 && `(${span(run.interval)})`}</span>
          </td>
          <td class="prose">
            {[
              run.spec.mode,
              ...Object.entries(run.spec.params ?? {}).map(
                ([name, value]) => `${name} = ${brief(value)}`,
              ),
              ...Object.keys(run.spec.sweep ?? {}).map((name) => `sweeping ${name}`),
            ].join(", ")}
            . {run.reason} <span class="dim">{when(run.created_at)}</span>
          </td>
          <td>
            <Next run={run} />
          </td>
        </tr>
      ))}
    </Table>
  );
}
