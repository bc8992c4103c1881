// One cell for each channel of the picture on show: arrived, lost on the way, or never sent.

import { html } from "../dom.js";

export class ChannelBar {
  element = html("div.channels", {
    role: "meter",
    "aria-label": "Channels that arrived",
    "aria-valuemin": 0,
  });

  show({ k, channels_sent: sent, channel_count: count }) {
    if (this.element.children.length !== count) {
      const cells = Array.from({ length: count }, (_, index) => html("span", { "data-number": index + 1 }));
      this.element.replaceChildren(...cells);
      this.element.ariaValueMax = count;
    }
    this.element.ariaValueNow = k;
    for (const [index, cell] of [...this.element.children].entries()) {
      cell.dataset.fate = index < k ? "arrived" : index < sent ? "lost" : "unsent";
    }
  }
}
