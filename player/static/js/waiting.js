// Opens the player once the server can let a viewer in. It is served inline, so it imports nothing.

const RETRY_MS = 2000;

async function tryAgain() {
  // Reloading blindly could land on a proxy's error page, which would not try again.
  const response = await fetch("api/session", { cache: "no-store" }).catch(() => null);
  if (response?.status < 500) location.reload();
  else setTimeout(tryAgain, RETRY_MS);
}

setTimeout(tryAgain, RETRY_MS);
