// Talking to the server. Paths are relative, so the player also works under a proxy's prefix.

import * as format from "./format.js";

const REQUEST_TIMEOUT_MS = 5000;
export const RETRY_MS = 1000;

/** Tells of "answering", "signed-out", and "trouble", whose `detail` is a Refusal. */
export const connection = new EventTarget();

/** Its message is fit to show. The status is 0 if no answer came. */
export class Refusal extends Error {
  constructor(status, message) {
    super(format.sentence(message));
    this.status = status;
    this.willPass = status === 0 || status >= 500;
  }

  /** For while the page keeps asking. The cure, which follows a semicolon, is the operator's business. */
  get whileRetrying() {
    return `${this.message.split(";")[0]}. Trying again…`;
  }
}

export const streamPath = (name) => `api/streams/${encodeURIComponent(name)}`;

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

const readJson = (response) => response.json();
const readRefusal = async (response) => new Refusal(response.status, (await response.json()).error);

/** `read` turns a good response into the answer. A `signal` takes the place of the time limit. */
export async function request(path, { method = "GET", body, signal, read = readJson } = {}) {
  let response, answer;
  try {
    signal ??= AbortSignal.timeout(REQUEST_TIMEOUT_MS);
    response = await fetch(path, { method, body: JSON.stringify(body), signal, cache: "no-store" });
    // A proxy's error page is not our JSON, and so counts as no answer.
    answer = await (response.ok ? read : readRefusal)(response);
  } catch {
    throw new Refusal(0, "the server is not answering");
  }
  if (response.status < 500) connection.dispatchEvent(new Event("answering"));
  if (response.status === 401) connection.dispatchEvent(new Event("signed-out"));
  if (!response.ok) throw answer;
  return answer;
}

/**
 * Runs `step` again and again until `signal` aborts, through any refusal, and rests while the tab is hidden.
 * One miss is not told of: behind a proxy, the next try may well reach another node.
 */
export async function poll(signal, intervalMs, step, onRefusal = () => {}) {
  let hasMissed = false;
  while (!signal.aborted) {
    let pauseMs = intervalMs;
    try {
      if (!document.hidden) await step();
      hasMissed = false;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (hasMissed || !error.willPass) {
        if (error.willPass) connection.dispatchEvent(new CustomEvent("trouble", { detail: error }));
        onRefusal(error);
        pauseMs = RETRY_MS;
      }
      hasMissed = error.willPass;
    }
    await sleep(pauseMs);
  }
}
