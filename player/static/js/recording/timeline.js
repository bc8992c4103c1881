// The strip of recorded spans and gaps, with its ruler and playhead, and the stretch of time that it shows.

import { html, setText, svg } from "../dom.js";
import * as format from "../format.js";
import { listenForGestures } from "./gestures.js";
import { marks } from "./ruler.js";

const SHORTEST_VIEW_S = 10;
const FIRST_VIEW_S = { least: 120, most: 3600 };
// Of the view: how far it may reach beyond the recording.
const MARGIN = 0.04;
const ZOOM_STEP = 2;
const MARK_PX = 76;
const THINNEST_SPAN_PX = 2;

export class Timeline {
  #spans = svg("path");
  #head = html("div.playhead");
  #tip = html("span.tip", { hidden: "" });
  #ruler = html("div.ruler", { "aria-hidden": true, title: "Drag to move along" });
  #track = html(
    "div.track",
    { role: "slider", tabindex: 0, "aria-label": "Timeline" },
    svg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none" }, this.#spans),
    this.#head,
  );
  element = html("div.timeline", {}, this.#track, this.#ruler, this.#tip);
  #playhead;
  #onMove;
  #lengthS;
  /** Null while the view keeps up with the recording's end. */
  #endS = null;
  #followedS = null;
  #drawn = [];

  /** `grabOther(target)` may claim a drag, by giving a function of the time dragged to. */
  constructor(playhead, onMove, grabOther) {
    this.#playhead = playhead;
    this.#onMove = onMove;
    const wholeS = (1 + 2 * MARGIN) * (playhead.recording.last_s - playhead.recording.first_s);
    this.#lengthS = Math.min(Math.max(wholeS, FIRST_VIEW_S.least), FIRST_VIEW_S.most);
    listenForGestures(this.element, {
      grab: (target) => {
        if (this.#ruler.contains(target)) return (_, moved) => this.#pan(-moved);
        const dragTo = grabOther(target) ?? ((timeS) => playhead.seek(timeS));
        return (place) => dragTo(this.#timeAt(Math.min(Math.max(place, 0), 1)));
      },
      pan: (share) => this.#pan(share),
      zoom: (factor, place) => this.#zoom(factor, place),
      hover: (place) => this.#hover(place),
    });
  }

  get view() {
    const toS = Math.min(this.#endS ?? Infinity, this.#latestS + MARGIN * this.#lengthS);
    return { fromS: toS - this.#lengthS, toS, lengthS: this.#lengthS };
  }

  /** As a share of the width. */
  placeOf(timeS) {
    return (timeS - this.view.fromS) / this.#lengthS;
  }

  zoomIn() {
    this.#zoom(1 / ZOOM_STEP);
  }

  zoomOut() {
    this.#zoom(ZOOM_STEP);
  }

  /** About a place; else about the playhead, or the middle if that is out of view. */
  #zoom(factor, place) {
    const headPlace = this.placeOf(this.#playhead.atS ?? this.#latestS);
    place ??= headPlace >= 0 && headPlace <= 1 ? headPlace : 0.5;
    const fixedS = this.#timeAt(place);
    const wholeS = (this.#latestS - this.#playhead.recording.first_s) / (1 - 2 * MARGIN);
    this.#lengthS = Math.max(
      Math.min(this.#lengthS * factor, Math.max(wholeS, FIRST_VIEW_S.least)),
      SHORTEST_VIEW_S,
    );
    this.#moveTo(fixedS + (1 - place) * this.#lengthS);
  }

  draw() {
    const { atS, placeS, recording } = this.#playhead;
    if (atS !== this.#followedS) this.#keepInView(atS);
    this.#followedS = atS;
    this.#head.style.left = `${100 * this.placeOf(atS ?? this.#playhead.nowS)}%`;
    Object.assign(this.#track, {
      ariaValueMin: Math.floor(recording.first_s),
      ariaValueMax: Math.ceil(recording.last_s),
      ariaValueNow: Math.round(placeS),
      ariaValueText: atS === null ? "Live" : format.moment(atS),
    });
    const looks = [this.view.toS, this.#lengthS, this.element.clientWidth, recording];
    if (looks.some((look, index) => look !== this.#drawn[index])) this.#drawStrip();
    this.#drawn = looks;
  }

  get #latestS() {
    const { isGrowing, recording } = this.#playhead;
    return isGrowing ? recording.now_s : recording.last_s;
  }

  #timeAt(place) {
    return this.view.fromS + place * this.#lengthS;
  }

  #pan(share) {
    this.#moveTo(this.view.toS + share * this.#lengthS);
  }

  #moveTo(endS) {
    endS = Math.max(endS, this.#playhead.recording.first_s + (1 - MARGIN) * this.#lengthS);
    const keepsUp = this.#playhead.isLive && endS >= this.#latestS;
    this.#endS = keepsUp ? null : Math.min(endS, this.#latestS + MARGIN * this.#lengthS);
    this.#onMove();
  }

  #keepInView(atS) {
    if (atS === null) return this.#moveTo(Infinity);
    // The view stands still under a viewer who is pointing at it.
    this.#endS ??= this.view.toS;
    const isInView = (timeS) => Math.abs(this.placeOf(timeS) - 0.5) <= 0.501;
    // One who has moved the view away while playing is left there.
    const isLeft = this.#playhead.playing && !this.#playhead.waiting && !isInView(this.#followedS);
    if (!isInView(atS) && !isLeft) this.#moveTo(atS + this.#lengthS / 2);
  }

  #drawStrip() {
    const widthPx = this.element.clientWidth || 1;
    const boxes = this.#playhead.recording.spans.map((span) => {
      const [left, right] = span.map((timeS) => Math.min(Math.max(this.placeOf(timeS), -1), 2));
      return `M${left} 0H${Math.max(right, left + THINNEST_SPAN_PX / widthPx)}V1H${left}z`;
    });
    this.#spans.setAttribute("d", boxes.join(""));
    const labels = marks(this.view.fromS, this.view.toS, widthPx / MARK_PX).map(({ timeS, label }) => {
      const mark = html("span", {}, label);
      mark.style.left = `${100 * this.placeOf(timeS)}%`;
      return mark;
    });
    this.#ruler.replaceChildren(...labels);
  }

  #hover(place) {
    this.#tip.hidden = place === null;
    if (place === null) return;
    setText(this.#tip, format.moment(this.#timeAt(place)));
    this.#tip.style.setProperty("--place", `${100 * place}%`);
  }
}
