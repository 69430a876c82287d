// The live page: one agent's status, in words and on the map. Needs dom.js, map.js, watch.js,
// panel.js and telling.js, and controls.js if the page has controls.

const { agent: server, scene, sensors } = JSON.parse(byId("data").textContent);
/** Whose view this is. A page that no agent serves is the launcher's, which follows any that answers. */
let self = server;
const MOST_EXPLAINED = 3;
/** The launcher first waits for the agents, and shares its machine with all of them. */
const MS_TO_ANSWER = server ? 1500 : 8000;
const TITLE = document.title;

/** In the order in which they are listed. */
const VALUES = new Map([
  [true, { word: "yes", sign: "▲", look: "yes" }],
  [null, { word: "unknown", sign: "?", look: "unsure" }],
  [false, { word: "no", sign: "○", look: "no" }],
]);
const NEIGHBOURS = {
  ok: { word: "heard", sign: "✓", look: "good" },
  silent: { word: "silent", sign: "✕", look: "bad" },
  other_plan: { word: "other plan", sign: "✕", look: "bad" },
  other_version: { word: "other version", sign: "✕", look: "bad" },
};
const TROUBLE = {
  dead: { badge: { word: "dead", sign: "✕", look: "bad" }, note: "It gives no reading." },
  stuck: { badge: { word: "stuck", sign: "!", look: "bad" }, note: "It is outvoted, and has long not changed." },
  "two-faced": { badge: { word: "two-faced", sign: "!", look: "bad" }, note: "Its node has signed two values at once." },
};

/** An octagon with an exclamation mark. */
MARKS.troubled = "M-4-10h8l6 6v8l-6 6h-8l-6-6v-8zM-1-6v6.5h2v-6.5zM-1 4v2h2v-2z";

const map = new SiteMap(byId("map"), scene, { label: byId("map-title").textContent });
const keypad = new Keypad();
const controls = byId("controls") && new Controls(scene.inputs.filter((_, input) => sensors[input]?.length));
const shown = new Map();
let lastAnswer = null;

/** Redraw a part only when its content is new, so that a reader or a selection is not disturbed. */
function update(part, content, draw) {
  const text = JSON.stringify(content);
  if (shown.get(part) !== text) draw();
  shown.set(part, text);
}

function showSummary(look, headline, detail, warning = "") {
  update("summary", [look, headline, detail, warning], () => {
    filled(byId("summary"), { class: look }, []).replaceChildren(html("b", {}, headline), detail);
    if (warning) byId("summary").append(html("p", { class: "warning" }, warning));
  });
}

function showList(id, entries, ifEmpty) {
  const item = ({ name, badge, note }) => {
    const parts = [html("span", {}, name)];
    if (badge) {
      const sign = html("span", { "aria-hidden": true }, `${badge.sign} `);
      parts.push(html("span", { class: `badge ${badge.look}` }, sign, badge.word));
    }
    return html("li", {}, ...parts, ...(note ? [html("small", {}, note)] : []));
  };
  update(id, entries, () => {
    const items = entries.length ? entries.map(item) : [html("li", { class: "muted" }, ifEmpty)];
    byId(id).replaceChildren(...items);
  });
}

const namesWith = (values, value) => Object.keys(values).filter((name) => values[name] === value);

/** Entries for named values: yes first, then unknown, then no. */
function ranked(values, note = () => "") {
  return [...VALUES].flatMap(([value, badge]) =>
    namesWith(values, value).map((name) => ({ name, badge, note: note(name) })),
  );
}

function explainInput(status, name) {
  return whyUnknown(status, name, sensors[scene.inputs.indexOf(name)]);
}

function explainDecision(status, name) {
  const causes = status.causes[name];
  const reason = because(name, causes);
  if (status.decisions[name] !== null) return reason;
  const lacking = namesWith(causes, null).slice(0, MOST_EXPLAINED);
  const sentences = new Set(lacking.map((input) => explainInput(status, input)));
  return [reason && `${reason}.`, ...sentences].filter(Boolean).join(" ") || "Nothing has been heard of it yet.";
}

function showHistory({ history: events = [] }) {
  update("history", events, () => {
    const items = withoutBlinks(events).map((event) => {
      const when = new Date(1000 * event.time);
      const today = when.toDateString() === new Date().toDateString();
      const clock = html("time", { datetime: when.toISOString() }, today ? when.toLocaleTimeString() : when.toLocaleString());
      return html("li", {}, clock, html("span", {}, tellEvent(event, self)));
    });
    byId("history").replaceChildren(...items.reverse());
    if (!items.length) byId("history").append(html("li", { class: "muted" }, "This agent's release keeps none."));
  });
}

const sensorOf = ({ agent, input }) => `${input} sensor of ${agent}`;

function summarise({ decisions, suspects, reasons, trouble, panel }) {
  const [yes, unknown] = [true, null].map((value) => namesWith(decisions, value));
  const counts = [...VALUES].map(([value, { word }]) => `${namesWith(decisions, value).length} ${word}`);
  const detail = `Live: ${counts.join(", ")} · ${counted(suspects.length, "suspect")}`;
  const broken = trouble.map((sensor) => `the ${sensorOf(sensor)} is ${sensor.why}`);
  const silent = suspects.filter((name) => reasons[name].includes("silent"));
  broken.unshift(...silent.map((name) => `${name} is silent`));
  // The panel above names its own trouble, and says that being armed or ready is no alarm.
  const warning = broken.length && !panel?.trouble?.length ? `Trouble: ${listing(broken, 3)}.` : "";
  const calm = panel && yes.every((name) => ["armed", "arming", "ready", "chime"].includes(name));
  if (yes.length) showSummary(calm ? (unknown.length ? "unsure" : "no") : "yes", `${calm ? "○" : "▲"} Yes: ${listing(yes, 3)}`, detail, warning);
  else if (unknown.length) showSummary("unsure", `? Unknown: ${listing(unknown, 3)}`, detail, warning);
  else if (Object.keys(decisions).length) showSummary("no", "○ Every decision is no", detail, warning);
  else showSummary("unsure", "This agent makes no decision", `Live: ${counted(suspects.length, "suspect")}`, warning);
}

function showPanel({ panel, decisions, keypad: isKeypad, may_write: mayWrite, code }) {
  byId("panel").hidden = !panel;
  if (panel) update("panel", [panel, decisions.siren], () => drawPanel(panel, decisions.siren));
  // The launcher's page is on a machine with a keyboard, where digits would only push the controls down.
  if (panel && isKeypad && mayWrite) keypad.show(server ? code : code && "text");
  else keypad.hide();
  const headline = panel ? panelHeadline(panel) : byId("summary").firstChild.textContent;
  update("title", headline, () => (document.title = `${headline} · ${TITLE}`));
}

function drawMap(status) {
  const neighbours = new Map(Object.entries(status.neighbours));
  const outvoted = new Set(Object.values(status.outvoted).flat());
  const suspects = new Set(status.suspects);
  const marks = scene.agents.map((name) => {
    const link = neighbours.get(name);
    const broken = status.trouble.filter(({ agent }) => agent === name);
    const facts = [
      ...broken.map(({ input, why }) => ["troubled", `${input} sensor ${why}`]),
      name === self && ["observer", "this agent"],
      suspects.has(name) && ["faulty", "suspect"],
      outvoted.has(name) && ["wrong", "outvoted"],
      link && [link === "ok" ? "right" : "unknown", `neighbour, ${NEIGHBOURS[link].word}`],
    ].filter(Boolean);
    return [facts[0]?.[0] ?? "distant", facts.map(([, words]) => words).join(", ") || "other agent"];
  });
  update("map", [marks, status.inputs], () => {
    map.setStates(marks.map(([mark]) => mark), marks.map(([, words]) => words));
    const zones = (value) => where(scene.inputs, (name) => (status.inputs[name] ?? null) === value);
    map.setZones("true", zones(true));
    map.setZones("imagined", zones(null));
  });
}

function showStatus(status) {
  controls?.show(status.nodes);
  if (!status.agent) return showLoss("nobody");
  self = status.agent;
  update("viewpoint", self, () => (byId("viewpoint").textContent = self));
  status.trouble ??= []; // an agent may be older than the page that was provisioned for it
  const each = (values, entry) => Object.entries(values).map(([name, value]) => ({ name, ...entry(value) }));
  summarise(status);
  showPanel(status);
  showList("decisions", ranked(status.decisions, (name) => explainDecision(status, name)), "None.");
  const broken = status.trouble.map((sensor) => ({ name: `The ${sensorOf(sensor)}`, ...TROUBLE[sensor.why] }));
  showList("trouble", broken, "No sensor is known to be dead or stuck.");
  showList("suspects", each(status.reasons, (reasons) => ({ note: reasons.join("; ") })), "None.");
  showList("outvoted", each(status.outvoted, (agents) => ({ note: `outvoted: ${listing(agents, 50)}` })), "Nobody.");
  showList("neighbours", each(status.neighbours, (state) => ({ badge: NEIGHBOURS[state] })), "None.");
  showList("readings", ranked(status.readings), "This agent has no sensor.");
  showList("inputs", ranked(status.inputs), "None.");
  showHistory(status);
  drawMap(status);
  document.querySelector("main").hidden = false;
  lastAnswer = new Date();
}

function showLoss(why) {
  document.querySelector("main").hidden = true;
  if (why !== "nobody") controls?.show(undefined);
  if (why === "nobody") {
    showSummary("lost", "✕ No agent answers", "Nothing is known until one is running again.");
  } else if (!server) {
    const headline = why === "refused" ? "✕ This address is out of date" : "✕ The site does not answer";
    showSummary("lost", headline, "If it was stopped, start it again and open the new address that it prints.");
  } else if (why === "refused") {
    showSummary("lost", `✕ ${self} refuses this token`, "Open /?token=TOKEN with its read_token.");
  } else {
    const last = lastAnswer ? `Its last answer was at ${lastAnswer.toLocaleString()}. ` : "";
    const advice = "Nothing is known from here now; another agent may know. This page keeps trying.";
    showSummary("lost", `✕ ${self} does not answer`, last + advice);
  }
  showPanel({});
}

drawLegend(document);
byId("zoom").addEventListener("change", (event) => map.setZoom(Number(event.target.value)));
showSummary("unsure", `Asking ${self ?? "the agents"}…`, "");
showPanel({});
watch(showStatus, showLoss, MS_TO_ANSWER);
