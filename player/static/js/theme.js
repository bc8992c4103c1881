// Light or dark: the system's choice, until the viewer makes another.

import { iconButton } from "./dom.js";
import { storage } from "./storage.js";

const STORAGE_KEY = "firstk-theme";

export function themeButton() {
  const { dataset } = document.documentElement;
  dataset.theme = storage()?.getItem(STORAGE_KEY) ?? "system";

  function toggle() {
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const other = system === "dark" ? "light" : "dark";
    dataset.theme = dataset.theme === other ? "system" : other;
    storage()?.setItem(STORAGE_KEY, dataset.theme);
  }

  return iconButton("theme", "Switch between light and dark", { onclick: toggle });
}
