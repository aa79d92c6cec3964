/** Numbers and words, for people. */

export const fixed = (value: number | null | undefined, digits = 1) =>
  value == null ? "–" : value.toFixed(digits);

export const percent = (share: number) => `${(100 * share).toFixed(0)} %`;

export const span = ([low, high]: number[]) => `${(100 * low).toFixed(0)}–${percent(high)}`;

export const when = (iso: string) =>
  new Date(iso).toLocaleString(undefined, { dateStyle: "short", timeStyle: "medium" });

export const sentence = (text: string) =>
  text.charAt(0).toUpperCase() + text.slice(1) + (/[.!?]$/.test(text) ? "" : ".");

const UNITS: [RegExp, string][] = [
  [/_m_s$/, "m/s"],
  [/_deg$/, "°"],
  [/_n$/, "N"],
  [/_nm$/, "N·m"],
  [/_(mm|ms|px|m|s)$/, "$1"],
];

/** "camera_delay_s" becomes "Camera delay (s)". */
export function label(name: string): string {
  const unit = UNITS.find(([ending]) => ending.test(name));
  const words = (unit ? name.replace(unit[0], ` (${unit[1]})`) : name).replaceAll("_", " ");
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** A parameter or a figure. A skill that came with a trial is too long to show whole. */
export function brief(value: unknown): string {
  if (typeof value === "number") return `${Math.round(value * 1e3) / 1e3}`;
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return text.length > 40 ? `${text.slice(0, 14)}…` : text;
}

export const list = (text = "") =>
  text
    .split(",")
    .map((part) => part.trim())
    .filter(Boolean);

/** A number if it reads as one. */
export const typed = (text: string) => (Number.isFinite(Number(text)) ? Number(text) : text);
