// Runs a `circuit` of `view/report.py` in synchronous rounds from all zeros, as `tocsin simulate`
// does. A value is 0, 1 or UNKNOWN; `faults` is a Map from agents to the names of their faults.
// An input's sensors all read `whole`, but for those in `singles`, a Map from agents to values.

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
    const [bits, wires, counting] = take(3);
    const [holder, width, parents, estimate] = [bits, bits, wires, data.agents].map(take);
    const [counters, needs] = [counting, counting].map(take);
    const threshold = width.map((sources) => (sources >> 1) + 1);
    counters.forEach((bit, index) => (threshold[bit] = needs[index]));
    const reader = new Int32Array(wires);
    for (let bit = 0, wire = 0; bit < bits; bit++) reader.fill(holder[bit], wire, (wire += width[bit]));
    routes.push({ holder, width, threshold, parents, estimate, reader });
  }
  const sets = (lists) => lists.map((agents) => agents && new Set(agents));
  return { ...data, routes, deciders: sets(data.deciders), needers: sets(data.needers) };
}

/** Whether an agent is one of some deciders or needers, null being all. */
const among = (agents, agent) => agents?.has(agent) ?? true;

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

const reading = ({ whole, singles }, agent) => singles.get(agent) ?? whole;

/** Whether `need` of `size` values are true, when so many are known to be true and false. */
const reaches = (need, size, ones, zeros) => (ones >= need ? 1 : zeros > size - need ? 0 : UNKNOWN);

/** An input's truth, and what one who hears all its sensors but the silent makes of it. */
function judge({ observers, needs, gammas }, input, sensors, faults) {
  const [all, need] = [observers[input], needs[input]];
  const on = (agents) => agents.filter((agent) => reading(sensors, agent)).length;
  const truth = sensors.singles.size ? Number(on(all) >= (need || (all.length >> 1) + 1)) : sensors.whole;
  const alive = all.filter((agent) => faults.get(agent) !== "silent");
  const [ones, zeros] = [on(alive), alive.length - on(alive)];
  if (need) return { truth, heard: reaches(need, all.length, ones, zeros) };
  const known = alive.length === (all.length || 1) || Math.max(ones, zeros) > gammas[input];
  return { truth, heard: known ? truth : UNKNOWN };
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
function runRoute(route, truth, sensors, faults, restless, coin) {
  const { holder, width, threshold, parents, estimate } = route;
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
      if (width[bit]) next[bit] = reaches(threshold[bit], width[bit], ones, zeros);
      else next[bit] = reading(sensors, holder[bit]) ^ (faults.get(holder[bit]) === "sensor");
    }
    corrupt(next);
    moving = !restless && next.some((value, bit) => value !== bits[bit]);
    bits = next;
  }
  return history;
}

/**
 * Each gate of a decision in Kleene's logic, for `size` agents at once; `read(input)` gives their
 * values. `lost` looks at the gates `known` if there are any, and otherwise at these.
 */
function decide(gates, size, read, known) {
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
      if (op === "LOST") return Number((known ?? done)[args[0]][agent] === UNKNOWN);
      if (op === "NOT") return votes[UNKNOWN] ? UNKNOWN : votes[0];
      if (op === "XOR") return votes[UNKNOWN] ? UNKNOWN : votes[1] % 2;
      return reaches(need, args.length, votes[1], votes[0]);
    };
    done.push(new Uint8Array(size).map(gate));
  }
  return done;
}

/** One run. `disagreement` is e(t); `rounds` is when the sound agents settled, or null. */
class Run {
  constructor(circuit, sensors, faults) {
    const judged = sensors.map((own, input) => judge(circuit, input, own, faults));
    const truth = judged.map((input) => input.truth);
    const { agents, routeOf, routes, decisions, deciders, needers } = circuit;
    const restless = [...faults.values()].includes("random") ? circuit.rounds + QUIET_ROUNDS : 0;
    let seed = 1;
    const coin = () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) >>> 31;
    const shared = new Map();
    this.histories = routeOf.map((route, input) => {
      if (route < 0) return null;
      const own = sensors[input];
      const key = restless || own.singles.size ? -1 - input : 2 * route + truth[input];
      if (!shared.has(key)) shared.set(key, runRoute(routes[route], truth[input], own, faults, restless, coin));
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
    Object.assign(this, { truth, kinds, last, needers });
    this.rounds = restless && settled > circuit.rounds ? null : settled;

    const wanted = decisions.map((gates) => {
      const known = decide(gates, 1, (input) => [judged[input].heard]);
      return decide(gates, 1, (input) => [truth[input]], known).at(-1)[0];
    });
    const idle = (agent) => deciders.length && !deciders.some((makers) => among(makers, agent));
    const untroubled = kinds.map((_, agent) => (idle(agent) ? "bystander" : "right"));
    this.disagreement = [];
    this.verdicts = [];
    for (let round = 0; round <= last; round++) {
      const [wrong, unknown] = [new Uint8Array(agents), new Uint8Array(agents)];
      let errors = 0;
      decisions.forEach((gates, index) => {
        const made = decide(gates, agents, (input) => this.estimates(input, round)).at(-1);
        for (let agent = 0; agent < agents; agent++) {
          if (made[agent] === wanted[index] || kinds[agent] || !among(deciders[index], agent)) continue;
          errors++;
          (made[agent] === UNKNOWN ? unknown : wrong)[agent] = 1;
        }
      });
      this.disagreement.push(errors);
      const verdict = (fault, a) => (fault ? "faulty" : wrong[a] ? "wrong" : unknown[a] ? "unknown" : untroubled[a]);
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

  /** The inputs that an agent needs, and of which its estimate is `value`. */
  held(agent, value, round) {
    return where(this.truth, (_, input) =>
      among(this.needers[input], agent) && this.estimates(input, round)?.[agent] === value);
  }

  /** The false inputs that some sound agent takes to be true. */
  imagined(round) {
    const fooled = (input) => (value, agent) => value === 1 && !this.kinds[agent] && among(this.needers[input], agent);
    return where(this.truth, (holds, input) => !holds && this.estimates(input, round)?.some(fooled(input)));
  }
}
