// The picture at the playhead. One is asked for at a time, always for where the playhead is by then.
// On a long seek the server answers with the frames on its way, so there is something to see at once.

import { Refusal, request, RETRY_MS, sleep } from "../api.js";
import { html, paint, setText } from "../dom.js";
import * as format from "../format.js";

// The first picture waits for a decoder to start.
const TIMEOUT_MS = 30000;
// While playing, ask this often even if no frame is due: the recording may have run into a gap.
const RECHECK_S = 1;

export class RecordedPicture {
  #canvas = html("canvas", { role: "img", "aria-label": "Recorded picture" });
  #caption = html("span.caption", { hidden: "" });
  #note = html("p.note", { role: "status" }, "Opening the recording…");
  element = html("div.picture.recorded", {}, this.#canvas, this.#caption, this.#note);
  /** `{ askedS, state, timeS, nextS }`. The state is the server's, or "refused". */
  shown = null;
  #path;
  #playhead;
  #onDone;
  #isBusy = false;
  #isWarm = false;

  constructor(path, playhead, onDone) {
    this.#path = path;
    this.#playhead = playhead;
    this.#onDone = onDone;
  }

  /** Has the server start a decoder before it is needed. */
  warmUp() {
    if (!this.#isWarm) this.#fetch(this.#playhead.placeS).catch(() => {});
    this.#isWarm = true;
  }

  async follow() {
    if (this.#isBusy) return;
    const playhead = this.#playhead;
    if (this.#isShowing(playhead.atS)) {
      playhead.waiting = false;
      if (playhead.playing && this.shown.state === "gap" && this.shown.nextS) playhead.seek(this.shown.nextS);
      return;
    }
    this.#isBusy = true;
    await this.#show(playhead.atS);
    this.#isBusy = false;
    this.#onDone();
  }

  #isShowing(atS) {
    if (!this.shown || this.shown.state === "seeking") return false;
    const { askedS, state, nextS } = this.shown;
    const holdsUntilS = Math.min(nextS ?? Infinity, askedS + RECHECK_S);
    const holds = this.#playhead.playing && !this.#playhead.waiting && atS > askedS && atS < holdsUntilS;
    return atS === askedS || (holds && (state !== "gap" || Boolean(nextS)));
  }

  async #show(askedS) {
    let note;
    try {
      const { bitmap, ...facts } = await this.#fetch(askedS);
      paint(this.#canvas, bitmap);
      this.shown = { askedS, ...facts };
      const isSeeking = facts.state === "seeking" && (this.#playhead.waiting || !this.#playhead.playing);
      setText(this.#caption, `${isSeeking ? "Seeking" : "Recorded"} · ${format.moment(facts.timeS)}`);
      note = facts.state === "gap" && !this.#playhead.playing ? "Nothing was recorded at this time" : "";
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.shown = error.willPass ? null : { askedS, state: "refused" };
      note = error.willPass ? error.whileRetrying : error.message;
    }
    this.element.dataset.state = note ? "stale" : "shown";
    this.#caption.hidden = Boolean(note);
    setText(this.#note, note);
    if (!this.shown) await sleep(RETRY_MS);
  }

  #fetch(atS) {
    return request(`${this.#path}/picture.jpg?quick=1&at=${atS.toFixed(3)}`, {
      signal: AbortSignal.timeout(TIMEOUT_MS),
      read: async (response) => ({
        bitmap: await createImageBitmap(await response.blob()),
        state: response.headers.get("X-Picture-State"),
        timeS: Number(response.headers.get("X-Picture-Time")),
        nextS: Number(response.headers.get("X-Next-Time")) || null,
      }),
    });
  }
}
