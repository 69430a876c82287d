// Reads the runs that `view/playback.py` recorded. Nothing is simulated here.

const UNKNOWN = 2;

/** A table of numbers over the rounds, from its changes. A cell that is not there is 0. */
class Tape {
  #changes;
  #table = new Map();
  #round = -1;

  constructor(changes) {
    this.#changes = changes;
  }

  #seek(round) {
    if (round < this.#round) [this.#table, this.#round] = [new Map(), -1];
    while (this.#round < round) {
      const changes = this.#changes[++this.#round];
      for (let at = 0; at < changes.length; at += 2) {
        if (changes[at + 1]) this.#table.set(changes[at], changes[at + 1]);
        else this.#table.delete(changes[at]);
      }
    }
    return this.#table;
  }

  get(round, cell) {
    return this.#seek(round).get(cell) ?? 0;
  }

  /** The values of the first `length` cells. */
  first(round, length) {
    return Array.from({ length }, (_, cell) => this.get(round, cell));
  }

  /** The cells that are not 0, in order. */
  cells(round) {
    return [...this.#seek(round).keys()].sort((a, b) => a - b);
  }

  /** The cells that a round set to `value`. */
  became(round, value) {
    const changes = this.#changes[round];
    return changes.filter((_, at) => at % 2 === 0 && changes[at + 1] === value);
  }
}

/** One rule's run, as `Playback` and the chart read it. */
class Recording {
  #states; #estimates; #imagined; #words; #inputs;

  constructor({ disagreement, kinds, states, estimates, imagined }, words, inputs) {
    Object.assign(this, { disagreement, kinds, last: disagreement.length - 1 });
    [this.#states, this.#estimates, this.#imagined] = [states, estimates, imagined].map((c) => new Tape(c));
    [this.#words, this.#inputs] = [words, inputs];
  }

  states(round) {
    return this.#states.first(round, this.kinds.length).map((state) => this.#words[state]);
  }

  error(round) {
    return this.disagreement[round];
  }

  /** The inputs of which an agent's estimate is `value`, which is 1 or UNKNOWN. */
  held(agent, value, round) {
    const agents = this.kinds.length;
    return where(this.#inputs, (_, input) => this.#estimates.get(round, input * agents + agent) === value);
  }

  imagined(round) {
    return this.#imagined.cells(round);
  }
}
