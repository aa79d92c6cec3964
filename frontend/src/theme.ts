/** Light or dark: the system's choice, until the user makes one. */
import { Store } from "./store";

const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
export const theme = new Store(localStorage.getItem("theme") ?? system);
document.documentElement.dataset.theme = theme.value;

export function toggleTheme() {
  const next = theme.value === "dark" ? "light" : "dark";
  localStorage.setItem("theme", next);
  document.documentElement.dataset.theme = next;
  theme.set(next);
}

export const colour = (name: string) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
