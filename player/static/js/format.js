// Figures as people read them. One that is not known is a dash.

const orDash = (write) => (value) => (value == null ? "–" : write(value));

export const rate = orDash((kbps) =>
  kbps >= 999.5 ? `${(kbps / 1000).toFixed(1)} Mbit/s` : `${Math.round(kbps)} kbit/s`,
);
export const time = orDash((ms) => (ms >= 999.5 ? `${(ms / 1000).toFixed(1)} s` : `${Math.round(ms)} ms`));
export const percent = orDash((share) => `${Number((share * 100).toFixed(1))}%`);
export const frameRate = orDash((fps) => `${Math.round(fps)} fps`);
export const whole = orDash((number) => String(Math.round(number)));

export function age(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return `${Math.floor(seconds / 3600)} h`;
}
