// The page of all streams: a live tile for each.

import { poll, request, streamPath } from "../api.js";
import { html, icon, setText } from "../dom.js";
import * as format from "../format.js";
import { Badge } from "../parts/badge.js";
import { ChannelBar } from "../parts/channel-bar.js";
import { LivePicture } from "../parts/live-picture.js";
import { recordingShelf } from "../recording/shelf.js";

const POLL_MS = 1000;
const SEARCH_FROM_STREAMS = 7;
const SILENCES = {
  connecting: "No frame has come yet",
  stale: "Frames have stopped",
  offline: "The sender has gone",
  unheard: "Waiting for the server",
};

class Tile {
  #badge = new Badge();
  #figures = html("p.quiet.name");
  #removed = new AbortController();

  constructor(signal, name) {
    const bar = new ChannelBar();
    const until = AbortSignal.any([signal, this.#removed.signal]);
    const picture = new LivePicture(until, `${streamPath(name)}/live.ws`, {
      onFrame: (facts) => bar.show(facts),
    });
    const title = html("div.spread", {}, html("h2.name", { title: name }, name), this.#badge.element);
    const href = `#/streams/${encodeURIComponent(name)}`;
    this.element = html(
      "a.card.tile",
      { href },
      picture.element,
      html("div.panel", {}, title, bar.element, this.#figures),
    );
  }

  show({ state, bitrate_kbps, fps, delay_ms }) {
    this.#badge.show(state);
    const live = `${format.rate(bitrate_kbps)} · ${format.frameRate(fps)} · ${format.time(delay_ms)} delay`;
    setText(this.#figures, SILENCES[state] ?? live);
  }

  remove() {
    this.#removed.abort();
    this.element.remove();
  }
}

export function gridView(signal, needsToken) {
  const tiles = new Map();
  const grid = html("div.grid");
  const summary = html("span.quiet");
  const search = html("input.field.search", {
    type: "search",
    placeholder: "Find a stream",
    hidden: "",
    oninput: filter,
  });
  const empty = emptyNotice(needsToken);
  const shelf = recordingShelf(signal);

  function filter() {
    const wanted = search.value.trim().toLowerCase();
    for (const [name, tile] of tiles) tile.element.hidden = !name.toLowerCase().includes(wanted);
    shelf.show((name) => !tiles.has(name) && name.toLowerCase().includes(wanted));
  }

  function show(streams) {
    const names = new Set(streams.map(({ name }) => name));
    for (const [name, tile] of tiles) {
      if (names.has(name)) continue;
      tile.remove();
      tiles.delete(name);
    }
    for (const [index, status] of streams.entries()) {
      if (!tiles.has(status.name)) {
        tiles.set(status.name, new Tile(signal, status.name));
        grid.insertBefore(tiles.get(status.name).element, grid.children[index] ?? null);
      }
      tiles.get(status.name).show(status);
    }
    const liveCount = streams.filter(({ state }) => state === "live").length;
    setText(summary, streams.length ? `${liveCount} of ${streams.length} live` : "");
    empty.hidden = streams.length > 0;
    search.hidden = streams.length < SEARCH_FROM_STREAMS && !search.value;
    filter();
  }

  async function refresh() {
    const { streams } = await request("api/streams");
    if (!signal.aborted) show(streams);
  }

  poll(signal, POLL_MS, refresh, () => {
    for (const tile of tiles.values()) tile.show({ state: "unheard" });
    setText(summary, "");
  });
  return [html("div.heading", {}, html("h1", {}, "Streams"), summary, search), grid, shelf.element, empty];
}

function emptyNotice(needsToken) {
  const address = new URL(".", location.href).href.replace(/\/$/, "");
  return html(
    "section.card.panel.notice.wide",
    { hidden: "" },
    icon("camera"),
    html("h1", {}, "No streams yet"),
    html("p.quiet", {}, "Send a camera, an RTSP address or a video file, and it appears here."),
    html(
      "code",
      {},
      `${needsToken ? "FIRSTK_TOKEN=… " : ""}firstk send video.mp4 --to ${address} --name porch`,
    ),
  );
}
