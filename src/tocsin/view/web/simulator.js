// Runs the data of `view/circuit.py` in synchronous rounds from all zeros, as `tocsin simulate`
// does. A value is 0, 1 or UNKNOWN; `faults` is a Map from agents to the names of their faults.

const UNKNOWN = 2;
const NEGATED = [1, 0, UNKNOWN];
/** A run with a random fault is watched for this many rounds beyond the plan's own. */
const QUIET_ROUNDS = 32;

async function loadCircuit(data) {
  const packed = Uint8Array.from(atob(data.routes), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const words = new Int32Array(await new Response(stream).arrayBuffer());
  const routes = [];
  let at = 0;
  const take = (count) => words.subarray(at, (at += count));
  while (at < words.length) {
    const [bits, wires] = take(2);
    const [holder, width, parents, estimate] = [bits, bits, wires, data.agents].map(take);
    const reader = new Int32Array(wires);
    for (let bit = 0, wire = 0; bit < bits; bit++) reader.fill(holder[bit], wire, (wire += width[bit]));
    routes.push({ holder, width, parents, estimate, reader });
  }
  return { ...data, routes };
}

/** The links that a route crosses, as flat (sender, receiver) pairs. */
function routeHops({ holder, parents, reader }) {
  const hops = new Map();
  parents.forEach((parent, wire) => {
    const hop = [holder[parent], reader[wire]];
    if (hop[0] !== hop[1]) hops.set(String(hop), hop);
  });
  return [...hops.values()].flat();
}

/** The wires on which a two-faced agent tells the truth: those to every second of its readers. */
function sparedWires({ holder, parents, reader }, faults) {
  const spared = new Uint8Array(parents.length);
  for (const [agent, fault] of faults) {
    if (fault !== "two-faced") continue;
    const wires = where(parents, (bit, wire) => holder[bit] === agent && reader[wire] !== agent);
    const readers = [...new Set(wires.map((wire) => reader[wire]))].sort((a, b) => a - b);
    for (const wire of wires) spared[wire] = readers.indexOf(reader[wire]) % 2;
  }
  return spared;
}

/** What an agent with a fault says in place of the honest value. */
function said(fault, honest, truth, coin) {
  switch (fault) {
    case "stuck0": return 0;
    case "stuck1": return 1;
    case "silent": return UNKNOWN;
    case "invert": return NEGATED[honest];
    case "two-faced": return 1 - truth;
    case "random": return coin();
    default: return honest;
  }
}

/** One input's estimates in each round, until its bits rest or for `restless` rounds. */
function runRoute(route, truth, faults, restless, coin) {
  const { holder, width, parents, estimate } = route;
  const spared = sparedWires(route, faults);
  const broken = faults.size ? where(holder, (agent) => faults.has(agent)) : [];
  const corrupt = (bits) => {
    for (const bit of broken) bits[bit] = said(faults.get(holder[bit]), bits[bit], truth, coin);
    return bits;
  };
  const history = [];
  let bits = corrupt(new Uint8Array(holder.length));
  for (let moving = true; moving || history.length <= restless; ) {
    const estimates = new Uint8Array(estimate.length);
    for (let a = 0; a < estimate.length; a++) estimates[a] = bits[estimate[a]] ?? UNKNOWN;
    history.push(estimates);
    const next = new Uint8Array(bits.length);
    for (let bit = 0, wire = 0; bit < bits.length; bit++) {
      let ones = 0;
      let zeros = 0;
      for (const end = wire + width[bit]; wire < end; wire++) {
        const heard = bits[parents[wire]] ^ spared[wire];
        ones += heard & 1;
        zeros += heard === 0;
      }
      if (width[bit]) next[bit] = 2 * ones > width[bit] ? 1 : 2 * zeros > width[bit] ? 0 : UNKNOWN;
      else next[bit] = faults.get(holder[bit]) === "sensor" ? 1 - truth : truth;
    }
    corrupt(next);
    moving = !restless && next.some((value, bit) => value !== bits[bit]);
    bits = next;
  }
  return history;
}

/** A decision in Kleene's logic, for `size` agents at once; `read(input)` gives their values. */
function decide(gates, size, read) {
  const done = [];
  for (const [op, k, ...args] of gates) {
    if (op === "VAR") {
      done.push(read(k));
      continue;
    }
    const need = { AND: args.length, OR: 1 }[op] ?? k;
    const gate = (_, agent) => {
      const votes = [0, 0, 0];
      for (const arg of args) votes[done[arg][agent]]++;
      if (op === "CONST") return k;
      if (op === "NOT") return votes[UNKNOWN] ? UNKNOWN : votes[0];
      if (op === "XOR") return votes[UNKNOWN] ? UNKNOWN : votes[1] % 2;
      return votes[1] >= need ? 1 : votes[0] > args.length - need ? 0 : UNKNOWN;
    };
    done.push(new Uint8Array(size).map(gate));
  }
  return done.at(-1);
}

/** One run. `disagreement` is e(t); `rounds` is when the sound agents settled, or null. */
class Run {
  constructor(circuit, truth, faults) {
    const { agents, routeOf, routes, decisions } = circuit;
    const restless = [...faults.values()].includes("random") ? circuit.rounds + QUIET_ROUNDS : 0;
    let seed = 1;
    const coin = () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) >>> 31;
    const shared = new Map();
    this.histories = routeOf.map((route, input) => {
      if (route < 0) return null;
      const key = restless ? input : 2 * route + truth[input];
      if (!shared.has(key)) shared.set(key, runRoute(routes[route], truth[input], faults, restless, coin));
      return shared.get(key);
    });

    const kinds = Array.from({ length: agents }, (_, agent) => faults.get(agent));
    let [settled, last] = [0, 0];
    for (const history of shared.values()) {
      for (let round = history.length - 1; round > settled; round--) {
        for (let agent = 0; agent < agents; agent++) {
          if (history[round][agent] === history[round - 1][agent]) continue;
          if (!kinds[agent]) settled = round;
          if (kinds[agent] !== "random") last = Math.max(last, round);
        }
      }
    }
    Object.assign(this, { truth, kinds, last });
    this.rounds = restless && settled > circuit.rounds ? null : settled;

    const wanted = decisions.map((gates) => decide(gates, 1, (input) => [truth[input]])[0]);
    this.disagreement = [];
    this.verdicts = [];
    for (let round = 0; round <= last; round++) {
      const [wrong, unknown] = [new Uint8Array(agents), new Uint8Array(agents)];
      let errors = 0;
      decisions.forEach((gates, index) => {
        const made = decide(gates, agents, (input) => this.estimates(input, round));
        for (let agent = 0; agent < agents; agent++) {
          if (made[agent] === wanted[index] || kinds[agent]) continue;
          errors++;
          (made[agent] === UNKNOWN ? unknown : wrong)[agent] = 1;
        }
      });
      this.disagreement.push(errors);
      const verdict = (fault, a) => (fault ? "faulty" : wrong[a] ? "wrong" : unknown[a] ? "unknown" : "right");
      this.verdicts.push(kinds.map(verdict));
    }
  }

  /** Every agent's estimate of an input; undefined if it has no route. A run stays as it ended. */
  estimates(input, round) {
    const history = this.histories[input];
    return history?.[Math.min(round, this.last, history.length - 1)];
  }

  states(round) {
    return this.verdicts[Math.min(round, this.last)];
  }

  error(round) {
    return this.disagreement[Math.min(round, this.last)];
  }

  /** The inputs of which an agent's estimate is `value`. */
  held(agent, value, round) {
    return where(this.truth, (_, input) => this.estimates(input, round)?.[agent] === value);
  }

  /** The false inputs that some sound agent takes to be true. */
  imagined(round) {
    const fooled = (value, agent) => value === 1 && !this.kinds[agent];
    return where(this.truth, (holds, input) => !holds && this.estimates(input, round)?.some(fooled));
  }
}
