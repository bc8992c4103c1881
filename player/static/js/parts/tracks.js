// Where one model's objects are at the moment of a picture. No picture waits for a model, so its newest
// answer is often for the frame before: each box is then moved on at its track's speed.

const TRAIL_S = 2;
// Speed is taken over this long, and trusted for this long.
const SPEED_OVER_S = 0.4;
const MOVE_ON_S = 0.4;
// An answer stands for this long, or for a few of the model's own intervals.
const STANDS_S = 2;
const STANDS_INTERVALS = 2.5;

export class Tracks {
  /** Oldest first. Each is `{ timeS, found }`, with boxes as shares of the picture. */
  #answers = [];

  note({ time_s: timeS, width, height, detections }) {
    if (timeS === this.#answers.at(-1)?.timeS) return;
    const shares = (box) => box.map((side, index) => side / (index % 2 ? height : width));
    const found = new Map(detections.map((each) => [each.track, { ...each, box: shares(each.box) }]));
    const isKept = (answer, index, all) =>
      answer.timeS < timeS && (answer.timeS >= timeS - TRAIL_S || index === all.length - 1);
    this.#answers = [...this.#answers.filter(isKept), { timeS, found }];
  }

  /** Detections, best first, each with a `trail` of the boxes that lead up to its own. */
  at(timeS) {
    const past = this.#answers.filter((answer, index) => answer.timeS <= timeS || index === 0);
    const newest = past.at(-1);
    const lateS = Math.max(timeS - newest.timeS, 0);
    const intervalS = newest.timeS - (past.at(-2) ?? newest).timeS;
    if (lateS > Math.max(STANDS_S, STANDS_INTERVALS * intervalS)) return [];

    return [...newest.found.values()].map((detection) => {
      const seen = past.filter(({ found }) => found.has(detection.track));
      const trail = seen.map(({ found }) => found.get(detection.track).box);
      const from = Math.max(seen.findLastIndex((answer) => answer.timeS <= newest.timeS - SPEED_OVER_S), 0);
      const share = Math.min(lateS, MOVE_ON_S) / (newest.timeS - seen[from].timeS || Infinity);
      const box = movedOn(detection.box, trail[from], share);
      return { ...detection, box, trail: [...trail, box] };
    });
  }
}

/** By this share of the way that it has come from `earlier`. */
function movedOn([left, top, width, height], earlier, share) {
  const across = left + width / 2 - (earlier[0] + earlier[2] / 2);
  const down = top + height / 2 - (earlier[1] + earlier[3] / 2);
  return [left + share * across, top + share * down, width, height];
}
