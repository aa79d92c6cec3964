/** The live line to the server: telemetry in, and the lease kept up. It reconnects by itself. */
import { api, ask, type Run, type Status, type Telemetry, url } from "./api";
import { Store } from "./store";

const LEASE_S = 5;
const RENEW_MS = 1000;
const STALE_MS = 1500;
const STATUS_MS = 250;

/** At thirty a second, for the 3-D view. */
export const telemetry = new Store<Telemetry | null>(null);
/** A few times a second, and at once when the state changes. */
export const status = new Store<Status | null>(null);
export const fresh = new Store(false);
/** Counts connections, so that whatever depends on one can start over. */
export const connections = new Store(0);
/** Counts changes to the log, at most two a second. */
export const changes = new Store(0);
export const lastRun = new Store<Run | null>(null);

let holding = false;
let renewed = 0;
let heard = 0;
let shown = 0;
let changePending = false;

export async function arm() {
  await ask(api.POST("/api/v1/arm", { body: { lease_s: LEASE_S } }));
  holding = true;
  renewed = performance.now();
}

export const disarm = () => ask(api.POST("/api/v1/disarm"));
export const reset = () => ask(api.POST("/api/v1/reset"));

let socket: WebSocket | undefined;

/** By both roads: a browser allows few HTTP connections, and video streams may hold them all. */
export function stop() {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ type: "stop" }));
  return ask(api.POST("/api/v1/stop"));
}

function noteChange() {
  if (changePending) return;
  changePending = true;
  setTimeout(() => {
    changePending = false;
    changes.set(changes.value + 1);
  }, 400);
}

function takeTelemetry(message: Telemetry) {
  const now = performance.now();
  heard = now;
  if (!fresh.value) fresh.set(true);
  telemetry.set(message);
  const [before, after] = [status.value, message.status];
  if (before?.state !== after.state || before.phase !== after.phase || now > shown + STATUS_MS) {
    shown = now;
    status.set(after);
  }
  // Driven by messages, since a browser slows the timers of a tab in the background.
  if (holding && now > renewed + RENEW_MS) {
    renewed = now;
    socket?.send(JSON.stringify({ type: "arm", id: "renew", lease_s: LEASE_S, renew: true }));
  }
}

function receive(event: MessageEvent<string>) {
  const message = JSON.parse(event.data);
  if (message.type === "telemetry") takeTelemetry(message);
  else if (message.type !== "ack") noteChange();
  else if (message.id === "renew" && message.problem?.status === 409) holding = false;
  if (message.type === "run") lastRun.set(message.run);
}

/** Returns a function that ends it. */
export function connect(): () => void {
  const open = () => {
    socket?.close();
    heard = performance.now();
    socket = new WebSocket(url("ws").replace(/^http/, "ws"));
    socket.onmessage = receive;
    socket.onopen = () => {
      connections.set(connections.value + 1);
      noteChange();
    };
  };
  const timer = setInterval(() => {
    const silence = performance.now() - heard;
    const closed = socket?.readyState === WebSocket.CLOSED;
    if (fresh.value && (closed || silence > STALE_MS)) fresh.set(false);
    if (closed || silence > 4 * STALE_MS) {
      // A refused WebSocket does not say why. This finds out if the token was revoked.
      ask(api.GET("/api/v1/session")).catch(() => {});
      open();
    }
  }, 700);
  open();
  return () => {
    clearInterval(timer);
    holding = false;
    socket?.close();
  };
}
