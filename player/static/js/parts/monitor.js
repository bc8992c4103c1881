// What the stream page and the demo share: the picture with its channels, the badge, and the three charts.

import { poll, request, streamPath } from "../api.js";
import { html, iconButton, setText } from "../dom.js";
import * as format from "../format.js";
import { Badge } from "./badge.js";
import { ChannelBar } from "./channel-bar.js";
import { Chart, WINDOW_S } from "./chart.js";
import { LivePicture } from "./live-picture.js";
import { overlayButton } from "./overlay.js";

const POLL_MS = 250;
const LEAST_RATE_SCALE_KBPS = 20;
const LEAST_DELAY_SCALE_MS = 200;

const RATE_SERIES = [
  { key: "bitrate_kbps", label: "Received", style: "bitrate" },
  { key: "estimate_kbps", label: "Estimate", style: "estimate" },
];
const CHANNEL_SERIES = [{ key: "k", label: "Arrived", style: "k" }];
const DELAY_SERIES = [
  { key: "delay_ms", label: "Frame", style: "delay" },
  { key: "round_trip_ms", label: "Round trip", style: "round-trip" },
];
const FATES = { arrived: "Arrived", lost: "Lost", unsent: "Not sent" };

/**
 * Of the options, `beside` is a picture to show to the left, `moreRates` are further series for the bitrate chart,
 * and `onStatus` gets each answer of the server before the charts do.
 * `onNoStatus` gets "unknown" or "unheard" in its place, and gives the state for the badge.
 */
export function monitor(signal, name, options) {
  const { beside, caption, moreRates = [], onStatus, onNoStatus = (state) => state } = options;
  const badge = new Badge();
  const boxesButton = overlayButton();
  const { screen, pictures } = buildScreen(signal, name, beside, caption);
  const rates = new Chart({
    title: "Bitrate",
    unit: "kbit/s",
    series: [...RATE_SERIES, ...moreRates],
    write: format.whole,
  });
  const channels = new Chart({ title: "Channels", unit: "k", series: CHANNEL_SERIES, write: format.whole });
  const delays = new Chart({ title: "Delay", unit: "ms", series: DELAY_SERIES, write: format.whole });

  let samples = [];
  async function refresh() {
    const status = await request(`${streamPath(name)}?after=${samples.at(-1)?.time_s ?? 0}`);
    await onStatus(status);
    badge.show(status.state);
    boxesButton.hidden = !status.models.length;
    samples.push(...status.history);
    samples = samples.filter((sample) => sample.time_s >= samples.at(-1).time_s - WINDOW_S);
    rates.draw(samples, LEAST_RATE_SCALE_KBPS);
    channels.draw(samples, status.channel_count);
    delays.draw(samples, LEAST_DELAY_SCALE_MS);
  }
  poll(signal, POLL_MS, refresh, ({ status }) => {
    badge.show(onNoStatus(status === 404 ? "unknown" : "unheard"));
    // A server that has restarted knows nothing of these, and may keep another time.
    if (status === 404) samples = [];
  });

  const tools = html(
    "div.tools",
    {},
    boxesButton,
    iconButton("download", "Save a snapshot", {
      href: `${streamPath(name)}/snapshot.jpg`,
      download: `${name}.jpg`,
    }),
    document.fullscreenEnabled &&
      iconButton("expand", "Full screen", { onclick: () => pictures.requestFullscreen() }),
  );
  const charts = html("div.charts", {}, rates.element, channels.element, delays.element);
  return { badge: badge.element, tools, screen, charts };
}

function buildScreen(signal, name, beside, caption) {
  const bar = new ChannelBar();
  const count = html("h2", {}, "Channels");
  function onFrame(facts) {
    bar.show(facts);
    setText(count, `k = ${facts.k} of ${facts.channel_count}`);
  }
  const picture = new LivePicture(signal, `${streamPath(name)}/live.ws`, { caption, onFrame });
  const pictures = html("div.pictures", {}, beside, picture.element);
  const legend = Object.entries(FATES).map(([fate, label]) => html(`span.${fate}`, {}, html("i"), label));
  const channels = html("div.panel", {}, count, bar.element, html("div.legend", {}, ...legend));
  return { pictures, screen: html("section.card.screen", {}, pictures, channels) };
}
