// A status in sentences: why something is unknown, and what has lately happened. Needs dom.js and panel.js.

const WORDS = new Map([[true, "yes"], [false, "no"], [null, "unknown"]]);
const LINK_NEWS = {
  ok: "is heard again",
  silent: "fell silent",
  other_plan: "runs another plan",
  other_version: "runs another version",
};

/** What this agent knows to be amiss with one sensor, if anything. */
function amiss(status, input, agent) {
  const link = status.neighbours[agent];
  if (link && link !== "ok") return link === "silent" ? "silent" : "on another plan or version";
  const dead = status.trouble.some((one) => one.agent === agent && one.input === input && one.why === "dead");
  return dead || (agent === status.agent && status.readings[input] === null) ? "giving no reading" : null;
}

/** `sensors` are the agents that see the input. A signal of the panel has no such list. */
function whyUnknown(status, input, sensors) {
  if (!sensors) return "Too few of the panel's keepers are heard to agree.";
  if (!sensors.length) return `No sensor sees ${input}.`;
  const facts = ["silent", "on another plan or version", "giving no reading"].flatMap((fault) => {
    const agents = sensors.filter((agent) => amiss(status, input, agent) === fault);
    return agents.length ? [`${listing(agents)} ${agents.length > 1 ? "are" : "is"} ${fault}`] : [];
  });
  const lack = sensors.length > 1 ? `Too few ${input} sensors are heard to agree` : `The one ${input} sensor is not heard`;
  return facts.length ? `${lack}: ${facts.join("; ")}.` : `${lack} (at ${listing(sensors)}).`;
}

/** A decision that merely repeats the input of its own name needs no explaining. */
function because(decision, causes) {
  const names = Object.keys(causes);
  if (names.every((name) => name === decision)) return "";
  return `because ${listing(names.map((name) => `${name} = ${WORDS.get(causes[name])}`))}`;
}

/** Votes arrive one by one, so a decision may be unknown for a moment on its way from no to yes. */
function withoutBlinks(events) {
  const soonAfter = (one) => (other) => other.kind === one.kind && other.name === one.name && other.time - one.time < 1;
  const blinks = (event, at) => event.value === null && events.slice(at + 1).find(soonAfter(event));
  // One that comes back to the value that it had is no step on the way, and stays.
  const before = (event, at) => events.slice(0, at).findLast(({ kind, name }) => kind === event.kind && name === event.name);
  return events.filter((event, at) => {
    const next = blinks(event, at);
    return !next || next.value === before(event, at)?.value;
  });
}

function tellEvent({ kind, name, value, causes, agent }, self) {
  if (kind === "decision") return [`${name} became ${WORDS.get(value)}`, because(name, causes)].filter(Boolean).join(", ");
  if (kind === "panel") return `Panel: ${value ? describePanel({ state: value }).words : "? unknown"}`;
  if (kind === "neighbour") return `${name} ${LINK_NEWS[value]}`;
  if (kind === "sensor") return `The ${name} sensor of ${agent} ${value === "ok" ? "works again" : `is ${value}`}`;
  return `${name ?? self} ${value}`;
}
