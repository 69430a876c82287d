// The alarm panel on the live page, and its keypad. Needs dom.js and watch.js.

const PANEL_STATES = new Map([
  [null, { words: "? Panel unknown", look: "unsure", note: "Too few keepers are heard to agree. This is no all-clear." }],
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

function drawPanel(panel, sounding) {
  const { words, look, note } = describePanel(panel);
  const lines = [
    panel.causes.length && `Caused by ${listing(panel.causes, 50)}.`,
    sounding && "The siren is sounding.",
    note,
    panel.bypassed.length && `Bypassed: ${listing(panel.bypassed, 50)}.`,
  ].filter(Boolean);
  byId("state").className = look;
  byId("state").replaceChildren(html("b", {}, words), ...lines.map((line) => html("p", {}, line)));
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
      else if (command) this.#press(command, target.textContent);
    });
  }

  /** `code` is the kind that the site has: null, "number" or "text". */
  show(code) {
    this.#needsCode = Boolean(code);
    this.#form.querySelector("#entry").hidden = !code;
    this.#form.querySelector("#digits").hidden = code !== "number";
    // A phone's own keyboard would cover the digits.
    this.#field.inputMode = code === "number" ? "none" : "text";
    if (!this.#form.isConnected) byId("panel").append(this.#form);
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
    this.#answer.replaceChildren(...lines.map((line) => html("p", {}, line)));
  }

  async #press(command, label) {
    const code = this.#field.value;
    if (this.#needsCode && !code) return this.#say("bad", `Enter your code, then press ${label}.`);
    this.#type("");
    this.#say("", `${label}: sending…`);
    const press = ++this.#presses;
    const answer = await sendCommand(command, code, label);
    if (press === this.#presses) this.#say(...answer);
  }
}

/** Gives a look, and then the answer in lines. Nothing is ever sent twice. */
async function sendCommand(command, code, label) {
  // crypto.randomUUID is missing from pages that are served without TLS.
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  const id = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  try {
    const body = JSON.stringify({ command, id, ...(code && { code }) });
    const reply = await askAgent("/api/panel", MS_TO_OBEY, { method: "POST", body });
    if (reply.ok) return ["good", `✓ ${label}: accepted at ${new Date().toLocaleTimeString()}.`];
    const { error, zones = [] } = await reply.json();
    const inTheWay = zones.length ? [`In the way: ${listing(zones, 50)}.`] : [];
    return ["bad", `✕ ${REFUSALS[reply.status] ?? "Failed"}: ${error}.`, ...inTheWay];
  } catch {
    return ["bad", `✕ ${label}: no answer. It may have been carried out; see the panel's state.`];
  }
}
