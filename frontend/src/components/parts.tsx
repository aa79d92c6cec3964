/** The small pieces that every page is made of. */
import type { ComponentChildren, InputHTMLAttributes } from "preact";

interface PanelProps {
  title: ComponentChildren;
  aside?: ComponentChildren;
  class?: string;
  children: ComponentChildren;
}

export function Panel(props: PanelProps) {
  return (
    <section class={`panel ${props.class ?? ""}`}>
      <div class="panel-head">
        <h2>{props.title}</h2>
        <span>{props.aside}</span>
      </div>
      {props.children}
    </section>
  );
}

export function Field({ label, ...input }: { label: string } & InputHTMLAttributes) {
  return (
    <label>
      {label}
      <input step="any" {...input} />
    </label>
  );
}

interface ChoiceProps {
  label: string;
  name: string;
  /** Values, or values with their captions. */
  options: (string | [string, string])[];
  initial?: string;
  onChange?: (value: string) => void;
}

export function Choice({ label, name, options, initial, onChange }: ChoiceProps) {
  return (
    <label>
      {label}
      <select name={name} onChange={(event) => onChange?.(event.currentTarget.value)}>
        {options.map((option) => {
          const [value, caption] = typeof option === "string" ? [option, option] : option;
          return (
            <option key={value} value={value} selected={value === initial}>
              {caption}
            </option>
          );
        })}
      </select>
    </label>
  );
}

/** A message from the server, with what it has between backticks shown as code. */
export const Prose = ({ text }: { text: string }) => (
  <>{text.split("`").map((part, k) => (k % 2 ? <code key={part}>{part}</code> : part))}</>
);

export const Badge = ({ kind }: { kind: string }) => <span class={`badge ${kind}`}>{kind}</span>;

export function Table({ head, children }: { head: string[]; children: ComponentChildren }) {
  return (
    <div class="scroll">
      <table>
        <thead>
          <tr>
            {head.map((name) => (
              <th key={name}>{name}</th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

export function Readings({ rows }: { rows: [string, ComponentChildren][] }) {
  return (
    <dl>
      {rows.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export const Waiting = ({ error }: { error?: string }) => (
  <p class="empty">{error ?? "Loading…"}</p>
);
