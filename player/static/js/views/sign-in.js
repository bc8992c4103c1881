// Trades the server's token for a cookie, which pictures and WebSockets then carry too.

import { request } from "../api.js";
import { html, icon, setText } from "../dom.js";

export function signInView(onSignedIn) {
  const token = html("input.field", {
    type: "password",
    placeholder: "Token",
    "aria-label": "Token",
    autocomplete: "current-password",
    autofocus: "",
    required: "",
  });
  const problem = html("p.problem", { role: "alert" });

  async function onsubmit(event) {
    event.preventDefault();
    // A header cannot carry other characters, and no token has them.
    const headers = { Authorization: `Bearer ${token.value.trim().replace(/[^!-~]/g, "?")}` };
    try {
      onSignedIn(await request("api/session", { method: "POST", headers }));
    } catch (refusal) {
      setText(problem, refusal.status === 401 ? "That is not this server's token." : refusal.message);
      token.select();
    }
  }

  return [
    html(
      "form.card.panel.notice",
      { onsubmit },
      icon("lock"),
      html("h1", {}, "Sign in"),
      html(
        "p.quiet",
        {},
        "Enter the server's token. If it made its own, that is in the file named “token” in its data folder.",
      ),
      token,
      problem,
      html("button.button.primary", {}, "Sign in"),
    ),
  ];
}
