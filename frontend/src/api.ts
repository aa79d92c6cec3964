/** The REST API, typed from its OpenAPI document. */
import createClient from "openapi-fetch";
import type { components, paths } from "./schema";

/** openapi-fetch gives tuples as plain arrays. */
type Plain<T> = T extends (infer Item)[]
  ? Plain<Item>[]
  : T extends object
    ? { [Key in keyof T]: Plain<T[Key]> }
    : T;

export type Schemas = Plain<components["schemas"]>;
export type Trial = Schemas["Trial"];
export type Run = Schemas["Run"];
export type Samples = Schemas["Samples"];
export type Geometry = Schemas["Geometry"];
export type Telemetry = Schemas["Telemetry"];
export type Status = Schemas["Status"];
export type Cell = Schemas["CellView"];
export type Session = Schemas["Session"];
export type Outcome = Trial["outcome"];

export const OUTCOMES: Outcome[] = ["success", "miss", "declined", "aborted", "unjudged"];

/** The page's own folder, which behind a reverse proxy is not the root. */
const root = new URL(".", location.href).href;
export const api = createClient<paths>({ baseUrl: root.slice(0, -1) });
export const url = (path: string) => `${root}api/v1/${path}`;

export class Refusal extends Error {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

interface Reply<T> {
  data?: T;
  error?: { detail?: string };
  response: Response;
}

/** The data of a reply. A problem document becomes a Refusal with its detail. */
export async function ask<T>(request: Promise<Reply<T>>): Promise<T> {
  const reply = await request.catch(() => {
    throw new Refusal("the server does not answer", 0);
  });
  const { ok, status, statusText } = reply.response;
  if (ok) return reply.data as T;
  if (status === 401) dispatchEvent(new Event("signed-out"));
  throw new Refusal(reply.error?.detail ?? statusText, status);
}

export const byId = (id: number) => ({ params: { path: { id } } });
