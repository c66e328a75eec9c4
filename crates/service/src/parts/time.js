// Times on a building's clock, wherever the reader is, and ages. A date is text like "2026-07-14".

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;
/** Clocks change only on a quarter of an hour. */
export const QUARTER_MS = 15 * MINUTE_MS;

const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/** Like "40 s", "25 min", "2 h 05 min" or "3 days". */
export function lengthInWords(ms) {
  if (ms < MINUTE_MS) return `${Math.floor(ms / 1000)} s`;
  const minutes = Math.round(ms / MINUTE_MS);
  if (minutes < 60) return `${minutes} min`;
  if (ms >= 2 * DAY_MS) return `${Math.floor(ms / DAY_MS)} days`;
  const hours = `${Math.floor(minutes / 60)} h`;
  return minutes % 60 ? `${hours} ${String(minutes % 60).padStart(2, "0")} min` : hours;
}

/** A year that is still being typed, like 0020, does not count. */
export const isDate = (text) => /^[2-8]\d{3}-\d\d-\d\d$/.test(text) && !Number.isNaN(Date.parse(text));

export const addDays = (date, days) => new Date(Date.parse(date) + days * DAY_MS).toISOString().slice(0, 10);

/** Monday is 0. */
export const weekdayOf = (date) => (new Date(date).getUTCDay() + 6) % 7;

function offsetFormat(timeZone) {
  try {
    return timeZone ? new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" }) : null;
  } catch {
    return null;
  }
}

export class Clock {
  #format;
  #fixedOffsetMs;
  #offsetsMs = new Map();

  /** `utcOffsetS` serves if the time zone has no name, or one that the browser does not know. */
  constructor(timeZone, utcOffsetS, nowMs) {
    this.#format = offsetFormat(timeZone);
    this.#fixedOffsetMs = 1000 * utcOffsetS;
    this.nowMs = nowMs;
    this.today = this.date(nowMs);
  }

  #offsetMs(ms) {
    if (!this.#format) return this.#fixedOffsetMs;
    const quarter = Math.floor(ms / QUARTER_MS);
    if (!this.#offsetsMs.has(quarter)) {
      const [, sign, hours = 0, minutes = 0] = this.#format.format(ms).match(/GMT(?:([+-])(\d\d):(\d\d))?/);
      this.#offsetsMs.set(quarter, (sign === "-" ? -1 : 1) * (hours * HOUR_MS + minutes * MINUTE_MS));
    }
    return this.#offsetsMs.get(quarter);
  }

  /** Like "2026-07-14T06:25". */
  local(ms) {
    return new Date(ms + this.#offsetMs(ms)).toISOString().slice(0, 16);
  }

  /** The reverse of `local`. */
  instant(local) {
    const asUtcMs = Date.parse(`${local}Z`);
    return asUtcMs - this.#offsetMs(asUtcMs - this.#offsetMs(asUtcMs));
  }

  date(ms) {
    return this.local(ms).slice(0, 10);
  }

  /** Like "06:25". */
  time(ms) {
    return this.local(ms).slice(11);
  }

  /** Like "Tue 14". */
  shortDay(date) {
    return `${WEEKDAYS[weekdayOf(date)]} ${Number(date.slice(8))}`;
  }

  /** Like "Tue 14 Jul", with the year unless it is this one. */
  day(date) {
    const [year, month] = date.split("-");
    const day = `${this.shortDay(date)} ${MONTHS[month - 1]}`;
    return this.today.startsWith(year) ? day : `${day} ${year}`;
  }

  /** Like "Tue 14 Jul 06:25". */
  moment(ms) {
    return `${this.day(this.date(ms))} ${this.time(ms)}`;
  }
}
