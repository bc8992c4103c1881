// The page of one stream.

import { html, iconButton } from "../dom.js";
import { Figures } from "../parts/figures.js";
import { monitor } from "../parts/monitor.js";
import { senderSettings } from "../parts/sender-settings.js";
import { addRecording } from "../recording/panel.js";

export function streamView(signal, name, isAdmin) {
  const figures = new Figures();

  function onStatus(status) {
    figures.show(status);
    body.classList.toggle("gone", recording.standIn(false));
  }

  function onNoStatus(state) {
    figures.clear();
    return state === "unknown" && body.classList.toggle("gone", recording.standIn(true)) ? "offline" : state;
  }

  const { badge, tools, screen, charts } = monitor(signal, name, { onStatus, onNoStatus });
  const recording = addRecording(signal, name, screen);
  const back = iconButton("back", "All streams", { href: "#/streams" });
  const body = html("div.stream", {}, screen, figures.element, charts);
  const heading = html("div.heading", {}, back, html("h1.name", {}, name), badge, tools);
  if (!isAdmin) return [heading, body];
  const { form, button } = senderSettings(name);
  tools.prepend(button);
  return [heading, form, body];
}
