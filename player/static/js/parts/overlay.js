// Boxes, labels and trails over a live picture, and the button that hides them.

import { html, icon, iconButton, svg } from "../dom.js";
import { storage } from "../storage.js";
import { Tracks } from "./tracks.js";

const STORAGE_KEY = "firstk-boxes";
const MAX_BOXES = 100;
// As many as overlay.css has.
const TONE_COUNT = 6;
// A box's tag goes inside it this near the top.
const NEAR_TOP = 0.09;
// A box that is narrower has no score in its tag, which would hide its neighbours.
const NARROW = 0.12;

const { dataset } = document.documentElement;
dataset.boxes = storage()?.getItem(STORAGE_KEY) ?? "shown";

export function overlayButton() {
  const button = iconButton("box", "Boxes and tracks", { hidden: "", onclick: toggle });
  button.ariaPressed = dataset.boxes === "shown";
  function toggle() {
    dataset.boxes = dataset.boxes === "shown" ? "hidden" : "shown";
    button.ariaPressed = dataset.boxes === "shown";
    storage()?.setItem(STORAGE_KEY, dataset.boxes);
  }
  return button;
}

export class Overlay {
  #marks = html("div.marks");
  #noPixels = html("p.no-pixels", {}, icon("unseen"), "Features only: no pixels are sent");
  element = html("div.overlay", {}, html("div.field-of-view", {}, this.#noPixels, this.#marks));
  #tracksByModel = new Map();
  #pictureTimeS = null;

  /** Takes the newest event of each model. */
  note(reports) {
    const before = this.#tracksByModel;
    this.#tracksByModel = new Map(reports.map(({ model }) => [model, before.get(model) ?? new Tracks()]));
    for (const report of reports) this.#tracksByModel.get(report.model).note(report);
    this.#draw();
  }

  follow(timeS, { width, height }) {
    this.#pictureTimeS = timeS;
    this.element.style.setProperty("--exact-shape", width / height);
    this.#draw();
  }

  #draw() {
    if (this.#pictureTimeS === null) return;
    const found = [...this.#tracksByModel.values()].flatMap((tracks) =>
      tracks.at(this.#pictureTimeS).slice(0, MAX_BOXES),
    );
    // A classifier's box is the whole picture.
    const isVerdict = ({ box: [, , width, height] }) => width === 1 && height === 1;
    const objects = found.filter((each) => !isVerdict(each)).reverse();
    this.#marks.replaceChildren(
      svg("svg.trails", { viewBox: "0 0 1 1", preserveAspectRatio: "none" }, ...objects.map(trail)),
      ...objects.map(box),
      html("div.verdicts", {}, ...found.filter(isVerdict).map((each) => tag(each, ""))),
    );
  }
}

const tone = ({ track }) => ({ "data-tone": track % TONE_COUNT });

function tag(detection, id) {
  const score = html("span.score", {}, ` ${Math.round(100 * detection.score)}%`);
  return html("span.tag", tone(detection), detection.label, id, score);
}

function box(detection) {
  const [left, top, width, height] = detection.box;
  const element = html("div.box", tone(detection), tag(detection, ` #${detection.track}`));
  element.classList.toggle("near-top", top < NEAR_TOP);
  element.style.setProperty("--room", `${100 * (1 - left)}cqw`);
  element.classList.toggle("narrow", width < NARROW);
  for (const [side, share] of Object.entries({ left, top, width, height })) {
    element.style[side] = `${100 * share}%`;
  }
  return element;
}

/** Along the foot of the box, where the object meets the ground. */
function trail(detection) {
  const feet = detection.trail.map(([left, top, width, height]) => `${left + width / 2},${top + height}`);
  return svg("polyline", { points: feet.join(" "), ...tone(detection) });
}
