// Stretches of time, as `view/replay_page.py` packs them, in seconds from the recording's start.

async function unpack(text) {
  const [letters, planes] = [atob(text), 6];
  const deflated = new Uint8Array(letters.length).map((_, at) => letters.charCodeAt(at));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const numbers = new Float64Array(bytes.length / planes);
  for (let plane = planes - 1; plane >= 0; plane--) {
    for (let at = 0; at < numbers.length; at++) numbers[at] = 256 * numbers[at] + bytes[plane * numbers.length + at];
  }
  return numbers;
}

/** The first number below `length` that passes `test`, which all later ones must pass too. */
function bisect(length, test) {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Stretches in order. A question about any interval costs two searches, however many it holds. */
class Spans {
  #before;

  constructor(starts, ends) {
    Object.assign(this, { starts, ends, length: starts.length });
    this.#before = new Float64Array(this.length + 1);
    for (let at = 0; at < this.length; at++) this.#before[at + 1] = this.#before[at] + ends[at] - starts[at];
  }

  static async unpack(text) {
    const steps = await unpack(text);
    const [starts, ends] = [0, 1].map(() => new Float64Array(steps.length / 2));
    for (let at = 0, time = 0; at < starts.length; at++) {
      starts[at] = (time += steps[2 * at]) / 1000;
      ends[at] = (time += steps[2 * at + 1]) / 1000;
    }
    return new Spans(starts, ends);
  }

  only(test) {
    return new Spans(...[this.starts, this.ends].map((times) => times.filter((_, at) => test(at))));
  }

  /** The share of an interval that is covered, or null if nothing touches it, not even a pulse. */
  share(from, to) {
    const first = bisect(this.length, (at) => this.ends[at] > from || this.starts[at] >= from);
    const last = bisect(this.length, (at) => this.starts[at] > to) - 1;
    if (last < first) return null;
    const outside = Math.max(0, from - this.starts[first]) + Math.max(0, this.ends[last] - to);
    return to > from ? (this.#before[last + 1] - this.#before[first] - outside) / (to - from) : 1;
  }
}
