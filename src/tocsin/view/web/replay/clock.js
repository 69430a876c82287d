// Times as the recording's own clock showed them, wherever the page is read.

const TICKS = [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200];
const DAY = 86400;

class Clock {
  /** `offsets` has [from, seconds ahead of UTC] for the start and each change of the clocks. */
  constructor(start, offsets) {
    Object.assign(this, { start, offsets });
  }

  #ahead(time) {
    return this.start + (this.offsets.findLast(([from]) => from <= time) ?? this.offsets[0])[1];
  }

  /** Such as 2025-03-30 14:05:09. */
  text(time) {
    return new Date(Math.round((time + this.#ahead(time)) * 1000)).toISOString().slice(0, 19).replace("T", " ");
  }

  /** At most `most` round times in an interval, each with its label. */
  ticks(from, to, most) {
    const least = (to - from) / most;
    const step = TICKS.find((size) => size >= least) ?? DAY * Math.ceil(least / DAY);
    const found = [];
    for (let local = Math.ceil((from + this.#ahead(from)) / step) * step; ; local += step) {
      const time = local - this.#ahead(local - this.#ahead(from));
      if (time > to) return found;
      const text = this.text(time);
      found.push([time, text.endsWith("00:00:00") ? text.slice(0, 10) : text.slice(11, step < 60 ? 19 : 16)]);
    }
  }
}

function duration(seconds) {
  const [size, unit] = [[DAY, "days"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Number((seconds / size).toFixed(1))} ${unit}`;
}
