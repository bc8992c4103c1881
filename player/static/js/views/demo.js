// The demo's page: source and reconstruction side by side, with the link between them in the viewer's hands.

import { request } from "../api.js";
import { html } from "../dom.js";
import { LinkControls } from "../parts/link-controls.js";
import { LivePicture } from "../parts/live-picture.js";
import { monitor } from "../parts/monitor.js";

export function demoView(signal) {
  const controls = new LinkControls();

  async function onStatus({ history }) {
    const demo = await request(`api/demo?after=${history[0]?.time_s ?? Date.now() / 1000}`);
    controls.show(demo);
    for (const sample of history) {
      sample.capacity_kbps = demo.history.findLast(({ time_s }) => time_s <= sample.time_s)?.capacity_kbps;
    }
  }

  const { badge, tools, screen, charts } = monitor(signal, "demo", {
    beside: new LivePicture(signal, "api/demo/source.ws", { caption: "Source" }).element,
    caption: "After the link",
    moreRates: [{ key: "capacity_kbps", label: "Link", style: "capacity" }],
    onStatus,
  });
  const tagline = html(
    "span.quiet.tagline",
    {},
    "When the link gets worse, the picture gets softer. It does not get late.",
  );
  return [
    html("div.heading", {}, html("h1", {}, "Demo"), badge, tagline, tools),
    html("div.demo", {}, screen, controls.element, charts),
  ];
}
