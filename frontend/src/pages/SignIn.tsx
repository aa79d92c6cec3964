import { useState } from "preact/hooks";
import { api, ask, type Session } from "../api";
import { Field, Prose } from "../components/parts";
import { messageOf, submitted } from "../hooks";
import icon from "../icon.svg";

const HINT = "The server printed a token at its first start. `fielder token create` makes more.";

export function SignIn({ done }: { done: (session: Session) => void }) {
  const [error, setError] = useState("");
  const signIn = ({ token }: Record<string, string>) =>
    ask(api.POST("/api/v1/session", { body: { token } })).then(done, (e) => setError(messageOf(e)));
  return (
    <form class="panel sign-in" onSubmit={submitted(signIn)}>
      <h1 class="brand">
        <img src={icon} alt="" />
        Fielder
      </h1>
      <Field label="Token" name="token" type="password" autocomplete="current-password" required />
      <button type="submit" class="primary">
        Sign in
      </button>
      <p role="alert" class={error ? "refusal" : "dim"}>
        <Prose text={error || HINT} />
      </p>
    </form>
  );
}
