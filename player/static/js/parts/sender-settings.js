// An admin's form for a running sender's size, frame rate and rate cap. An empty field leaves the sender's own.

import { request, streamPath } from "../api.js";
import { html, iconButton, setOutcome } from "../dom.js";

const FIELDS = {
  size: { label: "Size, such as 640x360", type: "text" },
  fps: { label: "Frames a second", type: "number", min: 0.01, max: 1000, step: "any" },
  max_kbps: { label: "Rate cap, kbit/s", type: "number", min: 5, step: "any" },
};

/** Gives the form, and the button that shows and hides it. */
export function senderSettings(name) {
  const inputs = Object.entries(FIELDS).map(([key, { label, ...rules }]) => {
    const input = html("input.field", { name: key, placeholder: "Its own", ...rules });
    return { key, input, element: html("label", {}, label, input) };
  });
  const outcome = html("p.quiet", { role: "status" });

  async function exchange(options, success) {
    setOutcome(outcome, "");
    try {
      const settings = await request(`${streamPath(name)}/sender`, options);
      for (const { key, input } of inputs) input.value = settings[key] ?? "";
      setOutcome(outcome, success);
    } catch (refusal) {
      setOutcome(outcome, refusal.message, true);
    }
  }

  function apply(event) {
    event.preventDefault();
    const valueOf = ({ type, value }) => (type === "number" ? Number(value) : value);
    const filled = inputs.filter(({ input }) => input.value);
    const body = Object.fromEntries(filled.map(({ key, input }) => [key, valueOf(input)]));
    exchange({ method: "PUT", body }, "Saved. The sender follows as soon as it hears.");
  }

  const reset = () => exchange({ method: "PUT", body: {} }, "The sender goes back to its own settings.");
  const form = html(
    "form.card.panel.sender-settings",
    { hidden: "", "aria-label": "Sender settings", onsubmit: apply },
    html("header", {}, html("h2", {}, "Sender settings"), outcome),
    ...inputs.map(({ element }) => element),
    html("button.button.primary", {}, "Apply"),
    html("button.button", { type: "button", onclick: reset }, "Reset"),
  );

  async function toggle() {
    const opens = form.hidden;
    // Filled before it is shown, so that the server's answer overwrites no typing.
    if (opens) await exchange({}, "These outlast a reconnection. An empty field leaves the choice to the sender.");
    form.hidden = !opens;
    button.ariaExpanded = opens;
  }
  const button = iconButton("sliders", "Adjust the sender", { "aria-expanded": false, onclick: toggle });
  return { form, button };
}
