import { render } from "preact";
import { useEffect, useState } from "preact/hooks";
import { api, ask, type Session } from "./api";
import { Alerts, Header } from "./components/Header";
import { Context, useLoad, useRoute } from "./hooks";
import { connect, connections, fresh, status } from "./link";
import { Access } from "./pages/Access";
import { Live } from "./pages/Live";
import { RunPage } from "./pages/RunPage";
import { Runs } from "./pages/Runs";
import { Setup } from "./pages/Setup";
import { SignIn } from "./pages/SignIn";
import { TrialPage } from "./pages/TrialPage";
import { Trials } from "./pages/Trials";
import { useStore } from "./store";
import "./style/base.css";
import "./style/layout.css";
import "./style/parts.css";

function Page() {
  const [page, id] = useRoute().path;
  if (page === "trials") return id ? <TrialPage key={id} id={Number(id)} /> : <Trials />;
  if (page === "runs") return id ? <RunPage key={id} ids={id.split(",").map(Number)} /> : <Runs />;
  if (page === "setup") return <Setup />;
  return page === "access" ? <Access /> : <Live />;
}

function Dashboard({ session }: { session: Session }) {
  useEffect(connect, []);
  // A new core may have a new calibration.
  const [core, setCore] = useState<number | null>();
  useEffect(() => status.watch((now) => setCore(now?.pids.supervisor)), []);
  const cell = useLoad(() => ask(api.GET("/api/v1/cell")), [useStore(connections), core]).data;
  const stale = !useStore(fresh);
  if (!cell) return <p class="empty">Connecting…</p>;
  return (
    <Context.Provider value={{ cell, session }}>
      <div class="top">
        <Header />
        <Alerts />
      </div>
      <main data-stale={stale}>
        <Page />
      </main>
    </Context.Provider>
  );
}

function App() {
  const [session, setSession] = useState<Session | null>();
  useEffect(() => {
    addEventListener("signed-out", () => setSession(null));
    const check = () =>
      ask(api.GET("/api/v1/session")).then(setSession, (error) => {
        if (error.status !== 401) setTimeout(check, 1000);
      });
    check();
  }, []);
  if (session === undefined) return <p class="empty">Connecting…</p>;
  return session ? <Dashboard session={session} /> : <SignIn done={setSession} />;
}

render(<App />, document.body);
