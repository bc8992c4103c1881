// What the viewer has chosen, kept from one visit to the next.

/** A browser that blocks storage throws at the mere mention of it. */
export function storage() {
  try {
    return localStorage;
  } catch {
    return null;
  }
}
