// Chooses the page to show. A view is a function of an AbortSignal that returns its elements.

import { connection, poll, request } from "./api.js";
import { html, iconButton, setText } from "./dom.js";
import { themeButton } from "./theme.js";
import { demoView } from "./views/demo.js";
import { gridView } from "./views/grid.js";
import { streamView } from "./views/stream.js";

const byId = (id) => document.getElementById(id);
const signOutButton = iconButton("leave", "Sign out", { hidden: "", onclick: signOut });

let session = null;
let leaving = new AbortController();

function show(title, view) {
  leaving.abort();
  leaving = new AbortController();
  document.title = `${title} · firstk`;
  byId("view").replaceChildren(...view(leaving.signal));
}

function streamNameInAddress() {
  const encoded = location.hash.match(/^#\/streams\/(.+)/)?.[1];
  try {
    return encoded && decodeURIComponent(encoded);
  } catch {
    return encoded;
  }
}

function route() {
  if (!session) return;
  const name = streamNameInAddress();
  const atDemo = session.extras.includes("demo") && !location.hash.startsWith("#/streams");
  if (atDemo) show("Demo", demoView);
  else if (name) show(name, (signal) => streamView(signal, name, session.right === "admin"));
  else show("Streams", (signal) => gridView(signal, session.name !== null));

  const place = (label, href, current) => html("a", { href, "aria-current": current }, label);
  const places = [place("Demo", "#/", atDemo), place("Streams", "#/streams", !atDemo)];
  byId("places").replaceChildren(...(session.extras.includes("demo") ? places : []));
}

function begin(granted) {
  session = granted;
  signOutButton.hidden = session.name === null;
  signOutButton.title = `Sign out ${session.name}`;
  route();
}

/** The server then answers with its sign-in page. */
function askForToken() {
  leaving.abort();
  location.reload();
}

function signOut() {
  poll(leaving.signal, 0, () => request("api/session", { method: "DELETE" }).then(askForToken));
}

byId("tools").append(themeButton(), signOutButton);
addEventListener("hashchange", route);
connection.addEventListener("signed-out", askForToken);
connection.addEventListener("answering", () => setText(byId("trouble"), ""));
connection.addEventListener("trouble", ({ detail }) => setText(byId("trouble"), detail.whileRetrying));
poll(leaving.signal, 0, async () => begin(await request("api/session")));
