/** Who is signed in and, for admins, the tokens and the audit trail. */
import { useState } from "preact/hooks";
import { api, ask, type Schemas } from "../api";
import { Choice, Field, Panel, Table, Waiting } from "../components/parts";
import { when } from "../format";
import { attempt, submitted, useLoad, useSession } from "../hooks";

function Administration() {
  const [edits, setEdits] = useState(0);
  const [secret, setSecret] = useState("");
  const tokens = useLoad(() => ask(api.GET("/api/v1/tokens")), edits);
  const audit = useLoad(() => ask(api.GET("/api/v1/audit")), edits);
  const edit = (request: () => Promise<unknown>) =>
    attempt(request).then(() => setEdits(edits + 1));
  const create = (fields: Record<string, string>) => {
    const body = fields as Schemas["NewToken"];
    return edit(async () => setSecret((await ask(api.POST("/api/v1/tokens", { body }))).token));
  };
  const revoke = (name: string) =>
    edit(() => ask(api.DELETE("/api/v1/tokens/{name}", { params: { path: { name } } })));
  return (
    <div class="split even">
      <Panel title="Tokens">
        <form onSubmit={submitted(create)}>
          <Field label="Name" name="name" required />
          <Choice label="Role" name="role" options={["viewer", "operator", "admin"]} />
          <button type="submit">Create</button>
          {secret && (
            <p class="wide">
              Copy it now, since it is not shown again: <code>{secret}</code>
            </p>
          )}
        </form>
        {!!tokens.data?.length && (
          <Table head={["Name", "Role", "Made", ""]}>
            {tokens.data.map(({ name, role, created_at }) => (
              <tr key={name}>
                <td>{name}</td>
                <td>{role}</td>
                <td class="dim">{when(created_at)}</td>
                <td>
                  <button type="button" aria-label={`Revoke ${name}`} onClick={() => revoke(name)}>
                    Revoke
                  </button>
                </td>
              </tr>
            ))}
          </Table>
        )}
      </Panel>
      <Panel title="Audit trail" aside="the latest 100">
        {!audit.data && <Waiting error={audit.error} />}
        {audit.data?.items.length === 0 && <p class="empty">Nobody has done anything yet.</p>}
        {!!audit.data?.items.length && (
          <Table head={["When", "Who", "What"]}>
            {audit.data.items.map(({ id, at, who, action, detail }) => (
              <tr key={id}>
                <td class="dim">{when(at)}</td>
                <td>{who}</td>
                <td class="prose">
                  {action} <span class="dim">{detail}</span>
                </td>
              </tr>
            ))}
          </Table>
        )}
      </Panel>
    </div>
  );
}

export function Access() {
  const session = useSession();
  const signOut = () =>
    ask(api.DELETE("/api/v1/session")).then(() => dispatchEvent(new Event("signed-out")));
  return (
    <>
      <p class="panel actions">
        {session.required
          ? `Signed in as ${session.name}, with the ${session.role} role.`
          : "A simulated cell on loopback needs no sign-in. Tokens made here work wherever one is needed."}
        {session.required && (
          <button type="button" onClick={() => attempt(signOut)}>
            Sign out
          </button>
        )}
      </p>
      {session.role === "admin" && <Administration />}
    </>
  );
}
