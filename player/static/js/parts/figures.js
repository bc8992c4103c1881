// A stream's figures, as they are now.

import { html, setText } from "../dom.js";
import * as format from "../format.js";

// One that gives nothing is left out.
const WRITERS = {
  Bitrate: (status) => format.rate(status.bitrate_kbps),
  Estimate: (status) => format.rate(status.estimate_kbps),
  "Frame delay": (status) => format.time(status.delay_ms),
  "Round trip": (status) => format.time(status.round_trip_ms),
  "Packet loss": (status) => format.percent(status.loss),
  "Frame rate": (status) => format.frameRate(status.fps),
  Picture: (status) => (status.width ? `${status.width} × ${status.height}` : format.NOT_KNOWN),
  Codec: (status) => status.codec ?? format.NOT_KNOWN,
  Viewers: (status) => format.whole(status.viewers),
  Node: (status) => status.node,
};

export class Figures {
  #rows = Object.entries(WRITERS).map(([label, write]) => ({
    write,
    row: html("div", {}, html("dt", {}, label), html("dd")),
  }));
  element = html("dl.card.panel.figures", {}, ...this.#rows.map(({ row }) => row));

  constructor() {
    this.clear();
  }

  show(status) {
    for (const { write, row } of this.#rows) {
      const text = write(status) ?? "";
      setText(row.lastChild, text);
      row.hidden = !text;
    }
  }

  clear() {
    this.show({});
  }
}
