// The demo's controls: a profile to play, or a steady link set by hand, and an outage.

import { request } from "../api.js";
import { html, icon, setText } from "../dom.js";
import * as format from "../format.js";

const BY_HAND = "";
// The server's word on the link does not move a slider that was touched this recently.
const HANDS_OFF_MS = 1000;

const RATES_KBPS = [20, 30, 40, 60, 80, 100, 150, 200, 300, 400, 600, 800, 1000, 1500, 2000, 3000];
const DELAYS_MS = [0, 10, 20, 30, 50, 75, 100, 150, 200, 300, 400, 650];
const LOSSES = [0, 0.005, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2];
const SLIDERS = [
  { key: "rate_kbps", label: "Rate", write: format.rate, stops: RATES_KBPS },
  { key: "delay_ms", label: "Delay each way", write: format.time, stops: DELAYS_MS },
  { key: "loss", label: "Packet loss", write: format.percent, stops: LOSSES },
];

class Slider {
  #input;
  #output = html("output");

  constructor({ key, label, write, stops }, onInput) {
    Object.assign(this, { key, write, stops, value: stops[0] });
    const oninput = () => {
      this.show(stops[this.#input.valueAsNumber]);
      onInput();
    };
    this.#input = html("input", {
      type: "range",
      min: 0,
      max: stops.length - 1,
      "aria-label": label,
      oninput,
    });
    this.element = html("div.slider", {}, html("span", {}, label), this.#output, this.#input);
  }

  keepInRange() {
    this.show(Math.min(Math.max(this.value, this.stops[0]), this.stops.at(-1)));
  }

  show(value) {
    const distances = this.stops.map((stop) => Math.abs(stop - value));
    const nearest = distances.indexOf(Math.min(...distances));
    this.value = value;
    this.#input.value = nearest;
    this.#input.ariaValueText = this.write(value);
    this.#input.style.setProperty("--filled", `${(100 * nearest) / (this.stops.length - 1)}%`);
    setText(this.#output, this.write(value));
  }
}

export class LinkControls {
  #sliders = SLIDERS.map((slider) => new Slider(slider, () => this.#setByHand()));
  #profiles = html("select.field", { "aria-label": "Link profile", onchange: () => this.#chooseProfile() });
  #description = html("p.quiet");
  #outageLabel = html("span");
  #outage = html(
    "button.button",
    { onclick: () => this.#send("outage", "POST") },
    icon("cut"),
    this.#outageLabel,
  );
  #touchedAtMs = -Infinity;
  #sending = Promise.resolve();

  element = html(
    "section.card.panel.link-controls",
    {},
    html("header", {}, html("h2", {}, "Emulated link"), this.#description),
    this.#profiles,
    ...this.#sliders.map((slider) => slider.element),
    this.#outage,
  );

  show({ profiles, profile, link, outage_s: outageS, outage_left_s: leftS }) {
    if (!this.#profiles.length) {
      this.#profiles.append(
        ...Object.keys(profiles).map((name) => new Option(name)),
        new Option("set by hand", BY_HAND),
      );
    }
    this.#outage.disabled = leftS > 0;
    setText(this.#outageLabel, leftS > 0 ? `Back in ${Math.ceil(leftS)} s` : `Cut the link for ${outageS} s`);
    if (performance.now() - this.#touchedAtMs < HANDS_OFF_MS) return;
    if (this.#profiles.value !== (profile ?? BY_HAND)) this.#profiles.value = profile ?? BY_HAND;
    setText(this.#description, profiles[profile] ?? "A steady link, as the sliders say.");
    if (!leftS) for (const slider of this.#sliders) slider.show(link[slider.key]);
  }

  #chooseProfile() {
    if (this.#profiles.value === BY_HAND) this.#setByHand();
    else this.#send("link", "PUT", { profile: this.#profiles.value });
  }

  #setByHand() {
    this.#profiles.value = BY_HAND;
    // A profile may be in an outage, which is nothing to go on from.
    for (const slider of this.#sliders) slider.keepInRange();
    this.#send("link", "PUT", Object.fromEntries(this.#sliders.map(({ key, value }) => [key, value])));
  }

  /** One request at a time, so that the last touch wins. A failure shows as the controls springing back. */
  #send(path, method, body) {
    this.#touchedAtMs = performance.now();
    this.#sending = this.#sending.then(() => request(`api/demo/${path}`, { method, body })).catch(() => {});
  }
}
