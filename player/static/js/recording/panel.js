// Adds a stream's recording to its screen, once there is one: the timeline, and the picture that it shows.

import { poll, request } from "../api.js";
import { html, setOutcome } from "../dom.js";
import { controls } from "./controls.js";
import { Export } from "./export.js";
import { Playhead } from "./playhead.js";
import { RecordedPicture } from "./recorded-picture.js";
import { Timeline } from "./timeline.js";

// Spans are asked for this often, and at the next check once the view has left them or zoomed well in.
const REFRESH_MS = 1000;
const CHECK_MS = 100;
const TROUBLES = {
  off: "Recording is off.",
  disk_full: "Recording has stopped: the server's disk is full.",
  disk_error: "Recording has stopped: the server cannot write to its disk.",
  disk_slow: "The server's disk is not keeping up with the recording.",
  node_away: "Part of this recording is missing: a node that has it is away.",
};

export function addRecording(signal, name, screen) {
  const path = `api/recordings/${encodeURIComponent(name)}`;
  const playhead = new Playhead();
  let panel = null;
  let asked = { atMs: -Infinity };
  let stoodInAtS = null;

  async function refresh() {
    const { fromS, toS, lengthS } = panel?.timeline.view ?? {};
    const isInside = fromS >= asked.fromS && toS <= asked.toS && lengthS * 6 > asked.toS - asked.fromS;
    if ((isInside || !panel) && performance.now() - asked.atMs < REFRESH_MS) return;
    asked = { fromS: fromS - lengthS, toS: toS + lengthS, atMs: performance.now() };
    if (panel) {
      // With a view's length to spare on each side, so that moving along shows no false gap.
      playhead.learn(await request(`${path}?from=${Math.max(asked.fromS, 0)}&to=${asked.toS}`));
      panel.element.hidden = false;
    } else if ((await request("api/recordings")).recordings.some((each) => each.name === name)) {
      playhead.learn(await request(path));
      panel = buildPanel(signal, path, playhead, screen);
    }
  }

  poll(signal, CHECK_MS, refresh, ({ status }) => {
    // Retention has taken the last of it.
    if (status !== 404 || !panel) return;
    panel.element.hidden = true;
    playhead.goLive();
  });

  /** Shows the last recorded picture for as long as there is no live one. Says whether it does. */
  function standIn(isNeeded) {
    if (!isNeeded) {
      if (stoodInAtS && playhead.atS === stoodInAtS) playhead.goLive();
      stoodInAtS = null;
    } else if (panel?.element.hidden === false) {
      if (playhead.isLive) {
        playhead.pause();
        stoodInAtS = playhead.atS;
      }
      return true;
    }
    return false;
  }
  return { standIn };
}

function buildPanel(signal, path, playhead, screen) {
  let isDrawDue = false;
  function redraw() {
    if (!isDrawDue && !signal.aborted) requestAnimationFrame(draw);
    isDrawDue = true;
  }

  const picture = new RecordedPicture(path, playhead, redraw);
  const exporter = new Export(signal, path, playhead, redraw);
  const timeline = new Timeline(playhead, redraw, (target) => exporter.grab(target));
  const buttons = controls(signal, { playhead, picture, timeline, exporter });
  const pictures = screen.querySelector(".pictures");
  const trouble = html("p.quiet", { role: "status" });
  const warmUp = () => picture.warmUp();
  const element = html(
    "div.recording",
    { onpointerenter: warmUp, onfocusin: warmUp },
    timeline.element,
    buttons.element,
    exporter.bar,
    trouble,
  );

  function draw() {
    isDrawDue = false;
    playhead.advance();
    screen.dataset.showing = playhead.isLive ? "live" : "recording";
    if (!playhead.isLive) picture.follow();
    // Until it has a shape of its own, or the timeline would jump away under the pointer.
    if (!picture.shown) picture.element.style.cssText ||= pictures.firstChild.style.cssText;
    timeline.draw();
    exporter.draw(timeline);
    buttons.draw();
    const { state } = playhead.recording;
    setOutcome(trouble, TROUBLES[state] ?? "", state !== "off");
    if (playhead.playing) redraw();
  }

  timeline.element.append(exporter.overlay);
  pictures.append(picture.element);
  pictures.after(element);
  playhead.addEventListener("change", redraw);
  addEventListener("resize", redraw, { signal });
  draw();
  return { element, timeline };
}
