// Trades a token for a cookie, which pictures and WebSockets then carry too. It is served inline, so it imports nothing.

const field = document.querySelector("input");

async function problemSigningIn() {
  // A header cannot carry other characters, and no token has them.
  const headers = { Authorization: `Bearer ${field.value.trim().replace(/[^!-~]/g, "?")}` };
  try {
    const response = await fetch("api/session", { method: "POST", headers });
    if (response.status === 401) return "That is not a token of this server's.";
    if (!response.ok) return (await response.json()).error.replace(/^./, (first) => first.toUpperCase());
    const isForgotten = (await fetch("api/session")).status === 401;
    return isForgotten ? "This browser keeps no cookies. Allow them for this site." : null;
  } catch {
    return "The server is not answering.";
  }
}

document.querySelector("form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const problem = await problemSigningIn();
  if (!problem) return location.reload();
  document.querySelector(".problem").textContent = problem;
  field.select();
});

// The theme that the viewer chose in the player. Last, as a browser that blocks storage throws here.
document.documentElement.dataset.theme = localStorage.getItem("firstk-theme") ?? "system";
