// A stream's state, in a word.

import { html, setText } from "../dom.js";

const LABELS = {
  connecting: "Connecting",
  live: "Live",
  stale: "Stale",
  offline: "Offline",
  unknown: "No such stream",
};

export class Badge {
  element = html("span.badge", { role: "status" }, LABELS.connecting);

  show(state) {
    this.element.dataset.state = state;
    setText(this.element, LABELS[state]);
  }
}
