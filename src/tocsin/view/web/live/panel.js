// The alarm panel on the live page, and its keypad. Needs dom.js and watch.js.

const PANEL_STATES = new Map([
  [null, { words: "? Panel unknown", look: "unsure", note: "This agent cannot tell whether the site is armed. This is no all-clear." }],
  ["disarmed", { words: "○ Disarmed", look: "no" }],
  ["arming", { words: "◔ Arming", look: "waiting", note: "The exit delay is running." }],
  ["pending", { words: "! Entry delay", look: "waiting", note: "Disarm now, or the alarm goes off." }],
  ["triggered", { words: "▲ Triggered", look: "yes" }],
]);
const REFUSALS = { 403: "Not accepted", 409: "Refused", 429: "Locked out", 503: "Not confirmed" };
const MS_TO_OBEY = 60_000;
/** A code that was typed and left is not there for the next person. */
const MS_TO_FORGET = 30_000;

function describePanel({ state }) {
  return PANEL_STATES.get(state) ?? { words: `● ${state.replace("armed_", "Armed ")}`, look: "armed" };
}

const paragraphs = (lines) => lines.filter(Boolean).map((line) => html("p", {}, line));

/** The gravest news of the panel, in a few words. */
function panelHeadline(panel) {
  if (panel.fire?.length) return panel.hushed ? "▲ FIRE, hushed" : "▲ FIRE";
  const areas = [["", panel], ...Object.entries(panel.areas ?? {})];
  const inState = (state) => areas.find(([, area]) => area.state === state);
  const [name, area] = inState("triggered") ?? inState("pending") ?? areas[0];
  return describePanel(area).words + (name && `: ${name}`);
}

function drawArea(box, name, area, sounding) {
  const { words, look, note } = describePanel(area);
  const lines = [
    area.causes.length && `Caused by ${listing(area.causes, 50)}.`,
    sounding && area.state === "triggered" && "The siren is sounding.",
    note,
    area.bypassed.length && `Bypassed: ${listing(area.bypassed, 50)}.`,
  ];
  box.className = `state ${look}`;
  box.replaceChildren(...paragraphs([name]), html("b", {}, words), ...paragraphs(lines));
  return box;
}

/** A released agent tells of no areas, fire or trouble. */
function drawPanel(panel, sounding) {
  const { areas = {}, fire = [], hushed, trouble = [] } = panel;
  const others = Object.entries(areas);
  const advice = hushed ? "It is not over. The siren sounds again if it lasts or spreads." : "Get everyone out. A disarm only hushes the siren for a while.";
  const burning = [html("b", {}, panelHeadline(panel)), ...paragraphs([`Detected by ${listing(fire, 50)}.`, advice])];
  byId("fire").className = hushed ? "hushed" : "";
  byId("fire").replaceChildren(...(fire.length ? burning : []));
  drawArea(byId("state"), others.length && "Main area", panel, sounding);
  byId("areas").replaceChildren(...others.map(([name, area]) => drawArea(html("div"), name, area, sounding)));
  byId("panel-trouble").replaceChildren(...paragraphs(trouble.map((one) => `Trouble: ${one}.`)));
}

/** It is in the document only while this agent is a keypad and the token may command it. */
class Keypad {
  #form = byId("keypad-parts").content.firstElementChild.cloneNode(true);
  #field = this.#form.querySelector("#code");
  #answer = this.#form.querySelector("#answer");
  #needsCode = false;
  #presses = 0;
  #forgetting;

  constructor() {
    this.#field.addEventListener("input", () => this.#type(this.#field.value));
    this.#form.addEventListener("click", ({ target }) => {
      const { digit, keep, command } = target.dataset;
      if (digit) this.#type(this.#field.value + digit);
      else if (keep) this.#type(this.#field.value.slice(0, Number(keep)));
      else if (command) {
        const { area } = target.closest("[data-area]").dataset;
        this.#press({ command, ...(area && { area }) }, target.textContent + (area && ` (${area})`));
      }
    });
  }

  /** `code` is the kind that the site has: null, "number" or "text". */
  show(code) {
    this.#needsCode = Boolean(code);
    this.#form.querySelector("#entry").hidden = !code;
    this.#form.querySelector("#digits").hidden = code !== "number";
    // A phone's own keyboard would cover the digits.
    this.#field.inputMode = code === "number" ? "none" : "text";
    if (!this.#form.isConnected) byId("states").after(this.#form);
  }

  hide() {
    this.#type("");
    this.#form.remove();
  }

  #type(code) {
    if (this.#field.value !== code) this.#field.value = code;
    clearTimeout(this.#forgetting);
    if (code) this.#forgetting = setTimeout(() => this.#type(""), MS_TO_FORGET);
  }

  #say(look, ...lines) {
    this.#answer.className = look;
    this.#answer.replaceChildren(...paragraphs(lines));
  }

  /** The refused code is not kept, so forcing takes it again. */
  #offerToForce(order, label) {
    const button = html("button", {}, "Arm anyway");
    button.addEventListener("click", () => this.#press({ ...order, force: true }, label));
    this.#answer.append(button);
  }

  async #press(order, label) {
    const code = this.#field.value;
    if (this.#needsCode && !code) {
      this.#say("bad", `Enter your code, then press ${order.force ? "Arm anyway" : label}.`);
      if (order.force) this.#offerToForce(order, label);
      return;
    }
    this.#type("");
    this.#say("", `${label}: sending…`);
    const press = ++this.#presses;
    const { look, lines, mayForce } = await sendCommand(order, code, label);
    if (press !== this.#presses) return;
    this.#say(look, ...lines);
    if (mayForce) this.#offerToForce(order, label);
    this.#answer.scrollIntoView({ block: "nearest" });
  }
}

/** Gives the answer's look and lines, and whether only zones were in the way. Nothing is ever sent twice. */
async function sendCommand(order, code, label) {
  // crypto.randomUUID is missing from pages that are served without TLS.
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  const id = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  try {
    const body = JSON.stringify({ ...order, id, ...(code && { code }) });
    const reply = await askAgent("/api/panel", MS_TO_OBEY, { method: "POST", body });
    const { error, zones = [], bypassed = [], warnings = [], hushed } = await reply.json();
    // An agent speaks for itself, and the launcher names those that it reached.
    const quiet = hushed === true ? "This node" : listing(hushed ?? [], 50);
    const lines = [
      reply.ok ? `✓ ${label}: accepted at ${new Date().toLocaleTimeString()}.` : `✕ ${REFUSALS[reply.status] ?? "Failed"}: ${error}.`,
      zones.length && `In the way: ${listing(zones, 50)}.`,
      bypassed.length && `Unwatched until closed: ${listing(bypassed, 50)}.`,
      quiet && `${quiet} fell quiet, but the site is not disarmed. Any other siren goes on.`,
      ...warnings.map((warning) => `Warning: ${warning}.`),
    ];
    const look = !reply.ok ? "bad" : bypassed.length || warnings.length ? "wary" : "good";
    return { look, lines, mayForce: zones.length > 0 };
  } catch {
    return { look: "bad", lines: [`✕ ${label}: no answer. It may have been carried out; see the panel's state.`] };
  }
}
