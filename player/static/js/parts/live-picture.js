// A live picture over a WebSocket. The server sends one picture for each that is asked for, always its
// newest, so a slow viewer skips frames and never lags. So it is with what its models find.
// It connects only while it can be seen.

import { RETRY_MS } from "../api.js";
import { html, paint, setText } from "../dom.js";
import * as format from "../format.js";
import { Overlay } from "./overlay.js";

// Two, so that the next picture is on its way while this one is drawn.
const PICTURES_ASKED_AHEAD = 2;
const STALE_AFTER_S = 2;
// A connection can die without a word; after this long in silence, make a new one.
const SILENCE_MS = 15000;
const CHECK_MS = 250;

export class LivePicture {
  #canvas = html("canvas", { role: "img", "aria-label": "Live picture" });
  #overlay = new Overlay();
  #note = html("p.note");
  #path;
  #onFrame;
  #socket = null;
  #inView = false;
  #heardAtMs = -Infinity;
  #watchingSinceMs = 0;
  #freshAtMs = null;
  #drawing = Promise.resolve();

  /** `onFrame` gets the facts that come with each picture, as it is drawn. */
  constructor(signal, path, { caption, onFrame } = {}) {
    this.#path = path;
    this.#onFrame = onFrame;
    this.element = html(
      "div.picture",
      {},
      this.#canvas,
      this.#overlay.element,
      caption && html("span.caption", {}, caption),
      this.#note,
    );

    const observer = new IntersectionObserver((entries) => {
      this.#inView = entries.at(-1).isIntersecting;
      this.#check();
    });
    observer.observe(this.element);
    const timer = setInterval(() => this.#check(), CHECK_MS);
    signal.addEventListener("abort", () => {
      observer.disconnect();
      clearInterval(timer);
      this.#disconnect();
    });
  }

  #check() {
    const quietMs = performance.now() - this.#heardAtMs;
    if (!this.#inView || document.hidden) {
      this.#disconnect();
      this.#watchingSinceMs = performance.now();
    } else if (quietMs > (this.#socket ? SILENCE_MS : RETRY_MS)) {
      this.#connect();
    }
    this.#showAge();
  }

  #connect() {
    this.#disconnect();
    const socket = new WebSocket(new URL(this.#path, location.href).href.replace(/^http/, "ws"));
    let facts;
    socket.onopen = () => {
      for (let asked = 0; asked < PICTURES_ASKED_AHEAD; asked++) socket.send("next");
      socket.send("detections");
    };
    socket.onmessage = ({ data }) => {
      this.#heardAtMs = performance.now();
      const told = typeof data === "string" && JSON.parse(data);
      if (told.reports) {
        this.#overlay.note(told.reports);
        socket.send("detections");
      } else if (told) {
        facts = told;
      } else {
        this.#drawing = this.#drawing.then(this.#draw.bind(this, socket, data, facts, this.#heardAtMs));
      }
    };
    socket.onclose = () => this.#socket === socket && this.#disconnect();
    this.#socket = socket;
    this.#heardAtMs = performance.now();
  }

  #disconnect() {
    this.#socket?.close();
    this.#socket = null;
  }

  async #draw(socket, jpeg, facts, receivedAtMs) {
    const bitmap = await createImageBitmap(jpeg).catch(() => null);
    if (socket === this.#socket) socket.send("next");
    if (!bitmap) return;
    paint(this.#canvas, bitmap);
    this.element.dataset.pixels = facts.pixels !== false;
    this.#overlay.follow(facts.time_s, this.#canvas);
    this.#freshAtMs = receivedAtMs - facts.age_s * 1000;
    this.#showAge();
    this.#onFrame?.(facts);
  }

  #showAge() {
    const now = performance.now();
    const ageS = (now - this.#freshAtMs) / 1000;
    // A picture that has just scrolled into view gets a moment to catch up before it is called stale.
    const stale = ageS > STALE_AFTER_S && now - this.#watchingSinceMs > RETRY_MS;
    const state = this.#freshAtMs === null ? "waiting" : stale ? "stale" : "live";
    const notes = {
      waiting: "Waiting for a picture…",
      stale: `Stale · last picture ${format.age(ageS)} ago`,
      live: "",
    };
    this.element.dataset.state = state;
    setText(this.#note, notes[state]);
  }
}
