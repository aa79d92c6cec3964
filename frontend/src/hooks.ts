/** Loading data, running actions, and the route in the URL. */
import { createContext } from "preact";
import { useContext, useEffect, useState } from "preact/hooks";
import type { Cell, Session } from "./api";
import { sentence } from "./format";
import { Store, useStore } from "./store";

export const Context = createContext({} as { cell: Cell; session: Session });
export const useCell = () => useContext(Context).cell;
export const useSession = () => useContext(Context).session;

export const messageOf = (error: unknown) => sentence((error as Error).message);

/** The old data stays while the new is on its way. `key` says when to load again. */
export function useLoad<T>(load: () => Promise<T>, key: unknown): { data?: T; error?: string } {
  const [state, setState] = useState<{ data?: T; error?: string }>({});
  useEffect(() => {
    let current = true;
    load().then(
      (data) => current && setState({ data }),
      (error) => current && setState((old) => ({ data: old.data, error: messageOf(error) })),
    );
    return () => {
      current = false;
    };
  }, [JSON.stringify(key)]);
  return state;
}

export const notice = new Store("");

/** Runs something the user asked for. A refusal shows in the bar under the header. */
export async function attempt(action: () => Promise<unknown>) {
  notice.set("");
  await action().catch((error) => notice.set(messageOf(error)));
}

/** Like `attempt`, with a flag for as long as it takes. */
export function useAction(): [boolean, (action: () => Promise<unknown>) => Promise<void>] {
  const [busy, setBusy] = useState(false);
  const run = async (action: () => Promise<unknown>) => {
    setBusy(true);
    await attempt(action);
    setBusy(false);
  };
  return [busy, run];
}

const hash = new Store(location.hash);
addEventListener("hashchange", () => {
  notice.set("");
  hash.set(location.hash);
});

export function useRoute(): { path: string[]; query: URLSearchParams } {
  const [path, query] = useStore(hash).replace(/^#\/?/, "").split("?");
  return { path: path.split("/"), query: new URLSearchParams(query) };
}

/** For `onSubmit`: hands over the form's filled-in fields. */
export function submitted(handle: (fields: Record<string, string>) => unknown) {
  return (event: SubmitEvent) => {
    event.preventDefault();
    const entries = [...new FormData(event.currentTarget as HTMLFormElement)];
    handle(Object.fromEntries(entries.map(([k, v]) => [k, `${v}`.trim()]).filter(([, v]) => v)));
  };
}
