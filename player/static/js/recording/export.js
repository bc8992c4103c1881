// Choosing a range on the timeline, and saving it as an MP4.

import { Refusal, request } from "../api.js";
import { html, icon, iconButton, setOutcome, setText } from "../dom.js";
import * as format from "../format.js";

const SHORTEST_S = 1;
// A new range takes this share of the view.
const FIRST_SHARE = 0.25;
const KEY_STEPS_S = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };
const SHIFTED_STEP = 10;
// The browser may still be reading the file after the click.
const KEEP_BLOB_MS = 60000;

export class Export {
  #handles = ["Start", "End"].map((label, end) =>
    html("div.handle", {
      role: "slider",
      tabindex: 0,
      "aria-label": `${label} of the export`,
      onkeydown: (event) => this.#nudge(end, event),
    }),
  );
  #shade = html("div.shade");
  #summary = html("p");
  #status = html("p.quiet", { role: "status" });
  #save = html("button.button.primary", { onclick: () => this.#download() }, icon("download"), "Save MP4");
  /** Lies over the timeline. */
  overlay = html("div.range", { hidden: "" }, this.#shade, ...this.#handles);
  bar = html(
    "div.export",
    { hidden: "" },
    html("div", {}, this.#summary, this.#status),
    this.#save,
    iconButton("close", "Cancel the export", { onclick: () => this.close() }),
  );
  #path;
  #playhead;
  #onChange;
  /** Its start and end, or null while none is being chosen. */
  #rangeS = null;
  #saving = null;

  constructor(signal, path, playhead, onChange) {
    this.#path = path;
    this.#playhead = playhead;
    this.#onChange = onChange;
    signal.addEventListener("abort", () => this.#saving?.abort());
  }

  /** From the playhead on, or as near to that as the recording allows. */
  open({ lengthS }) {
    const { placeS, recording } = this.#playhead;
    const wantedS = Math.min(Math.round(FIRST_SHARE * lengthS), recording.max_export_s);
    const endS = this.#playhead.within(placeS + wantedS);
    this.#rangeS ??= [this.#playhead.within(endS - wantedS), endS];
    this.#onChange();
  }

  close() {
    this.#saving?.abort();
    this.#rangeS = null;
    setOutcome(this.#status, "");
    this.#onChange();
  }

  /** Moves the start (0) or the end (1), and shows the picture there. The other gives way if it must. */
  set(end, timeS) {
    const playhead = this.#playhead;
    playhead.pause();
    playhead.seek(timeS);
    const away = end ? -1 : 1;
    const lengthS = away * (this.#rangeS[1 - end] - playhead.atS);
    const allowedS = Math.min(Math.max(lengthS, SHORTEST_S), playhead.recording.max_export_s);
    this.#rangeS[end] = playhead.atS;
    this.#rangeS[1 - end] = playhead.atS + away * allowedS;
  }

  grab(target) {
    const end = this.#handles.indexOf(target);
    return end < 0 ? null : (timeS) => this.set(end, timeS);
  }

  draw(timeline) {
    this.overlay.hidden = this.bar.hidden = !this.#rangeS;
    if (!this.#rangeS) return;
    const places = this.#rangeS.map((timeS) => timeline.placeOf(timeS));
    const [left, right] = places.map((place) => Math.min(Math.max(place, 0), 1));
    Object.assign(this.#shade.style, { left: `${100 * left}%`, width: `${100 * (right - left)}%` });
    for (const [end, handle] of this.#handles.entries()) {
      // One that is out of view waits at the edge.
      handle.style.left = `${100 * [left, right][end]}%`;
      handle.ariaValueNow = Math.round(this.#rangeS[end]);
      handle.ariaValueText = format.moment(this.#rangeS[end]);
    }
    const [fromS, toS] = this.#rangeS;
    setText(this.#summary, `${format.stretch(fromS, toS)} · ${format.duration(toS - fromS)}`);
  }

  #nudge(end, event) {
    if (!(event.key in KEY_STEPS_S)) return;
    event.preventDefault();
    this.set(end, this.#rangeS[end] + KEY_STEPS_S[event.key] * (event.shiftKey ? SHIFTED_STEP : 1));
  }

  async #download() {
    const [from, to] = this.#rangeS.map((timeS) => timeS.toFixed(3));
    const { signal } = (this.#saving = new AbortController());
    this.#save.disabled = true;
    setOutcome(this.#status, "Exporting…");
    try {
      const read = (response) => this.#receive(response);
      const file = await request(`${this.#path}/export.mp4?from=${from}&to=${to}`, { signal, read });
      const href = URL.createObjectURL(file);
      html("a", { href, download: file.name }).click();
      setTimeout(() => URL.revokeObjectURL(href), KEEP_BLOB_MS);
      setOutcome(this.#status, `Saved ${format.size(file.size)}`);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const problem = error.status ? error.message : "The export was broken off; try again";
      if (!signal.aborted) setOutcome(this.#status, problem, true);
    }
    this.#save.disabled = false;
  }

  async #receive(response) {
    let size = 0;
    const counter = new TransformStream({
      transform: (piece, onward) => {
        setOutcome(this.#status, `Exporting… ${format.size((size += piece.length))}`);
        onward.enqueue(piece);
      },
    });
    const name = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
    const blob = await new Response(response.body.pipeThrough(counter)).blob();
    return new File([blob], name, { type: "video/mp4" });
  }
}
