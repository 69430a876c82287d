// The keepers as this phone reaches them, and what enough of them agree on.

const hex = (bytes) => Array.from(new Uint8Array(bytes), (byte) => byte.toString(16).padStart(2, "0")).join("");
export const newId = () => hex(crypto.getRandomValues(new Uint8Array(12)));
export const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));
export const listOf = (value) => (Array.isArray(value) ? value : []);

/** No sound keeper's answer is as long, and to work through one would stall the page. */
const MOST_CHARACTERS = 500_000;

export class Keepers {
  /** Which of its addresses each keeper is tried at. */
  #turns = new Map();

  constructor(credentials) {
    this.credentials = credentials;
  }

  get names() {
    return Object.keys(this.credentials.keepers);
  }

  /** γ + 1, so that one of them is sound. */
  get enough() {
    return Math.floor(this.names.length / 2) + 1;
  }

  /** A keeper's status code and JSON object, or null if it gives none in time. */
  async ask(name, path, msToAnswer, body) {
    const turn = this.#turns.get(name) ?? 0;
    try {
      const { urls } = this.credentials.keepers[name];
      const reply = await fetch(urls[turn % urls.length] + path, {
        headers: { Authorization: `Bearer ${await this.#token(name)}` },
        redirect: "error",
        signal: AbortSignal.timeout(msToAnswer),
        ...(body && { method: "POST", body: JSON.stringify(body) }),
      });
      const text = await reply.text();
      return { status: reply.status, said: text.length > MOST_CHARACTERS ? {} : { ...JSON.parse(text) } };
    } catch {
      this.#turns.set(name, turn + 1);
      return null;
    }
  }

  /** The value that enough of these are, or else undefined. */
  agreed(values) {
    return this.#backed(values)[0];
  }

  /** The items that are in enough of these lists. */
  common(lists) {
    return this.#backed(lists.flatMap((list) => [...new Set(listOf(list).filter((item) => typeof item === "string"))]));
  }

  /** The highest number that enough of these reach, so that no liar can raise it. */
  attested(numbers) {
    const sane = numbers.filter((number) => Number.isFinite(number) && number >= 0);
    return sane.sort((a, b) => b - a)[this.enough - 1];
  }

  #backed(values) {
    const counts = new Map();
    for (const value of values) {
      try {
        const text = JSON.stringify(value);
        if (text) counts.set(text, (counts.get(text) ?? 0) + 1);
      } catch {
        // It is nested too deeply to be a sound keeper's.
      }
    }
    return [...counts].filter(([, count]) => count >= this.enough).map(([text]) => JSON.parse(text));
  }

  /** The token for a keeper that came after the pairing is worked out from the phone's secret. */
  async #token(name) {
    const { tokens, secret } = this.credentials;
    if (Object.hasOwn(tokens, name)) return tokens[name];
    return hex(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(`${secret} ${name}`)));
  }
}
