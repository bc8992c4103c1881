// A stream's state, in a word.

import { html, setText } from "../dom.js";

const LABELS = {
  connecting: "Connecting",
  live: "Live",
  stale: "Stale",
  offline: "Offline",
  // The server says the four above. These are for when it knows no such name, or does not answer.
  unknown: "No such stream",
  unheard: "No news",
};

export class Badge {
  element = html("span.badge", { role: "status" }, LABELS.connecting);

  show(state) {
    this.element.dataset.state = state;
    setText(this.element, LABELS[state]);
  }
}
