import { useState } from "preact/hooks";
import { api, ask, byId, OUTCOMES, type Outcome, type Trial, url } from "../api";
import { Badge, Choice, Field, Panel, Prose, Readings, Waiting } from "../components/parts";
import { Replay } from "../components/Replay";
import { brief, label, list, when } from "../format";
import { submitted, useAction, useLoad, useSession } from "../hooks";

function Notes({ trial, saved }: { trial: Trial; saved: (trial: Trial) => void }) {
  const [busy, run] = useAction();
  const save = ({ tags, note = "", outcome }: Record<string, string>) => {
    const body = { tags: list(tags), note, outcome: outcome as Outcome };
    return run(() =>
      ask(api.PATCH("/api/v1/trials/{id}", { ...byId(trial.id), body })).then(saved),
    );
  };
  return (
    <Panel title="Notes" aside={trial.original_outcome && `first judged ${trial.original_outcome}`}>
      <form onSubmit={submitted(save)}>
        <Choice label="Outcome" name="outcome" initial={trial.outcome} options={OUTCOMES} />
        <Field label="Tags" name="tags" defaultValue={trial.tags.join(", ")} />
        <label class="wide">
          Note
          <textarea name="note" rows={3} maxLength={4000} defaultValue={trial.note} />
        </label>
        <button type="submit" disabled={useSession().role === "viewer" || busy}>
          Save
        </button>
      </form>
    </Panel>
  );
}

export function TrialPage({ id }: { id: number }) {
  const params = { path: { id }, query: { wait: true } };
  const loaded = useLoad(() => ask(api.GET("/api/v1/trials/{id}", { params })), id);
  const [edited, setEdited] = useState<Trial>();
  const trial = edited ?? (loaded.data as Trial | undefined);
  const samples = useLoad(() => ask(api.GET("/api/v1/trials/{id}/samples", byId(id))), !trial).data;
  if (!trial) return <Waiting error={loaded.error} />;
  const figures = Object.entries({ ...trial.metrics, seed: trial.seed, ...trial.params });
  return (
    <>
      <div class="verdict">
        <h1>
          Trial {trial.id} <Badge kind={trial.outcome} />
        </h1>
        <p>
          <Prose text={trial.reason} />
        </p>
        <p class="dim actions">
          <span>
            {trial.task} on {trial.cell}, {trial.live ? "live" : "in lockstep"}, by {trial.operator}
            , {when(trial.started_at)}
          </span>
          {trial.run && <a href={`#/runs/${trial.run}`}>Run {trial.run}</a>}
          <a href={url(`trials/${id}/recording`)}>Download MCAP</a>
        </p>
      </div>
      {samples && samples.t.length > 1 && (
        <Replay id={id} samples={samples} caught={trial.outcome === "success"} />
      )}
      <div class="split">
        <Panel title="Figures" aside={`version ${trial.version}`}>
          <Readings rows={figures.map(([name, value]) => [label(name), brief(value)])} />
        </Panel>
        <Notes trial={trial} saved={setEdited} />
      </div>
    </>
  );
}
