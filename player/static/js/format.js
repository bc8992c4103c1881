// Figures as people read them.

export const NOT_KNOWN = "–";

const orDash = (write) => (value) => (value == null ? NOT_KNOWN : write(value));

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

export function duration(seconds) {
  const [minutes, rest] = [Math.floor(Math.round(seconds) / 60), Math.round(seconds) % 60];
  return [minutes && `${minutes} min`, (rest || !minutes) && `${rest} s`].filter(Boolean).join(" ");
}

export const size = (bytes) => (bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`);

/** For a message of the server's, which begins in lower case. */
export const sentence = (text) => text[0].toUpperCase() + text.slice(1);

const MOMENT = new Intl.DateTimeFormat(undefined, {
  month: "short",
  day: "numeric",
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  hourCycle: "h23",
});
/** These take seconds since 1970. */
export const moment = (timeS) => MOMENT.format(1000 * timeS);
export const stretch = (fromS, toS) => MOMENT.formatRange(1000 * fromS, 1000 * toS);
