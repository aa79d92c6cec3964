import type { Trial } from "../api";
import { fixed, when } from "../format";
import { Badge, Table } from "./parts";

export function TrialTable({ trials, empty }: { trials: Trial[]; empty: string }) {
  if (!trials.length) return <p class="empty">{empty}</p>;
  return (
    <Table
      head={[
        "Trial",
        "Outcome",
        trials[0].task === "pick" ? "Push (mm)" : "Miss (mm)",
        "Reaction (ms)",
        "Reason",
        "Run",
        "Started",
      ]}
    >
      {trials.map((trial) => (
        <tr key={trial.id}>
          <td>
            <a href={`#/trials/${trial.id}`}>#{trial.id}</a>
          </td>
          <td>
            <Badge kind={trial.outcome} />
          </td>
          <td>{fixed(trial.metrics.miss_mm ?? trial.metrics.pushed_mm)}</td>
          <td>{fixed(trial.metrics.reaction_ms, 0)}</td>
          <td class="prose">
            {trial.reason}
            {trial.tags.map((tag) => (
              <a key={tag} class="tag" href={`#/trials?${new URLSearchParams({ tag })}`}>
                {tag}
              </a>
            ))}
          </td>
          <td>{trial.run && <a href={`#/runs/${trial.run}`}>{trial.run}</a>}</td>
          <td class="dim">{when(trial.started_at)}</td>
        </tr>
      ))}
    </Table>
  );
}
