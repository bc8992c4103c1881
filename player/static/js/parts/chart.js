// A moving chart of the last minute. Its legend reads the newest values, or those under the pointer.

import { html, setText, svg } from "../dom.js";

export const WINDOW_S = 60;
// No line is drawn across a longer time without samples, as when the server was down.
const LONGEST_GAP_S = 2;
const MARGIN_PX = { left: 36, right: 2, top: 8, bottom: 20 };
const TIME_MARKS = [
  [-WINDOW_S, "1 min ago", "start"],
  [-WINDOW_S / 2, "30 s", "middle"],
  [0, "now", "end"],
];

export class Chart {
  #plot;
  #series;
  #write;
  #pointerX = null;

  /** A series is `{ key, label, style }`, where `key` names a field of a sample. `write` formats a value. */
  constructor({ title, unit, series, write }) {
    this.#write = write;
    this.#series = series.map((one) => ({ ...one, reading: html("b") }));
    this.#plot = svg("svg", {
      role: "img",
      "aria-label": `${title} over the last minute`,
      onpointermove: (event) => (this.#pointerX = event.clientX - this.#plot.getBoundingClientRect().left),
      onpointerleave: () => (this.#pointerX = null),
    });
    const entries = this.#series.map(({ style, label, reading }) =>
      html(`span.${style}`, {}, html("i"), label, reading),
    );
    this.element = html(
      "section.card.panel.chart",
      {},
      html("div.spread", {}, html("h2", {}, title), html("span.legend", {}, unit)),
      html("div.legend", {}, ...entries),
      this.#plot,
    );
  }

  /** Samples are `{ time_s, … }`, oldest first. The scale reaches `leastTop` at the least. */
  draw(samples, leastTop) {
    const { width, height } = this.#plot.getBoundingClientRect();
    const nowS = samples.at(-1)?.time_s;
    const highest = Math.max(
      0,
      ...this.#series.flatMap(({ key }) => samples.map((sample) => sample[key] ?? 0)),
    );
    const top = highest > leastTop ? roundedUp(highest) : leastTop;
    const x = (agoS) => between(width - MARGIN_PX.right, MARGIN_PX.left, -agoS / WINDOW_S);
    const y = (value) => between(height - MARGIN_PX.bottom, MARGIN_PX.top, value / top);
    const xOf = (sample) => x(sample.time_s - nowS);

    const pointed = this.#pointerX === null ? null : samples.find((sample) => xOf(sample) >= this.#pointerX);
    for (const { key, reading } of this.#series)
      setText(reading, this.#write((pointed ?? samples.at(-1))?.[key]));

    const curves = this.#series.map(({ key, style }) => {
      const runs = unbrokenRuns(samples, key).map((run) =>
        run.map((sample) => [xOf(sample), y(sample[key])]),
      );
      const areas = runs.map((run) => [[run[0][0], y(0)], ...run, [run.at(-1)[0], y(0)]]);
      return svg(
        `g.${style}`,
        {},
        svg("path.area", { d: outline(areas) }),
        svg("path.line", { d: outline(runs) }),
      );
    });
    this.#plot.replaceChildren(
      ...axes(x, y, top),
      ...curves.reverse(),
      pointed ? svg("path.cursor", { d: `M${xOf(pointed)},${y(0)}V${y(top)}` }) : "",
    );
  }
}

const between = (from, to, share) => Math.round((from + (to - from) * share) * 10) / 10;
const outline = (runs) => runs.map((points) => `M${points.join("L")}`).join("");

/** The next number above whose half is round too. */
function roundedUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].find((step) => step * decade >= value);
}

function unbrokenRuns(samples, key) {
  const runs = [[]];
  for (const sample of samples) {
    if (sample[key] == null || sample.time_s - runs.at(-1).at(-1)?.time_s > LONGEST_GAP_S) runs.push([]);
    if (sample[key] != null) runs.at(-1).push(sample);
  }
  return runs.filter((run) => run.length);
}

function axes(x, y, top) {
  const levels = [0, top / 2, top]
    .filter(Number.isInteger)
    .flatMap((value) => [
      svg("path.rule", { d: `M${x(-WINDOW_S)},${Math.round(y(value)) + 0.5}H${x(0)}` }),
      svg(
        "text",
        { x: x(-WINDOW_S) - 6, y: y(value) + 4, "text-anchor": "end" },
        value < 1e4 ? `${value}` : `${value / 1e3}k`,
      ),
    ]);
  const times = TIME_MARKS.map(([agoS, label, anchor]) =>
    svg("text", { x: x(agoS), y: y(0) + 17, "text-anchor": anchor }, label),
  );
  return [...levels, ...times];
}
