// The keypad's page. Text only ever goes in as text, never as markup.

import { beep, setUpDevice } from "./device.js";
import { issue } from "./issuer.js";
import { Keepers } from "./keepers.js";
import { offerPairing, storedCredentials, updateCredentials } from "./pairing.js";
import { Watch } from "./watch.js";
import { areaName, describe, describeFire, describeZones, sentence } from "./words.js";

/** A code that was typed and left, or an answer, is not there for the next person. */
const MS_TO_FORGET = 30_000;
const MS_TO_CONFIRM = 3000;
/** Keepers end a chime at different moments, which must not sound like another. */
const MS_BETWEEN_CHIMES = 3000;
const URGENT = ["triggered", "pending"];

const byId = (id) => document.getElementById(id);
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

/** A screen reader speaks whatever is written, and a button that is replaced loses its touch. */
function write(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** The focus stays on the button of the same `value`. */
function fill(id, items, make) {
  const [parent, drawn] = [byId(id), JSON.stringify(items)];
  if (parent.dataset.drawn === drawn) return;
  const focused = parent.querySelector(":focus");
  parent.replaceChildren(...items.map(make));
  parent.dataset.drawn = drawn;
  if (focused) [...parent.children].find(({ value }) => value === focused.value)?.focus({ preventScroll: true });
}

class Keypad {
  #keepers;
  #watch;
  /** The areas as last agreed, so that there is something to disarm while nothing is known. */
  #areas;
  #chosen;
  /** The form for pairing stands above the keypad, and never in place of one that works. */
  #offersPairing;
  #heard = {};
  #chimedAt = -Infinity;
  #presses = 0;
  #forgetting;

  constructor(credentials, offersPairing) {
    this.#offersPairing = offersPairing;
    this.#keepers = new Keepers(credentials);
    this.#watch = new Watch(this.#keepers, () => this.#draw());
    this.#areas = [{ name: "", modes: [] }];
    write("site", credentials.site || "Alarm");
    write("phone", credentials.name);
    byId("code").addEventListener("input", () => this.#type(byId("code").value));
    byId("digits").addEventListener("click", ({ target }) => {
      const [code, { keep }] = [byId("code").value, target.dataset];
      if (target.matches("button")) this.#type(keep ? code.slice(0, Number(keep)) : code + target.textContent);
    });
    // On a small screen the list may be out of sight.
    byId("flag").addEventListener("click", () => byId("trouble").scrollIntoView({ block: "nearest" }));
    byId("pair-again").addEventListener("click", () => {
      this.#offersPairing = true;
      this.#draw();
      byId("pairing-code").focus();
    });
    document.addEventListener("visibilitychange", () => {
      if (byId("pairing-answer").textContent) this.#offersPairing = false;
      this.#watch.forget();
      this.#forget();
      this.#draw();
    });
    setInterval(() => this.#draw(), 200);
    this.#draw();
    this.#watch.run();
  }

  #draw() {
    const [watch, { credentials }] = [this.#watch, this.#keepers];
    const { panel, isRevoked } = watch;
    byId("panel").hidden = isRevoked;
    byId("revoked").hidden = !isRevoked;
    byId("pairing").hidden = !isRevoked && !this.#offersPairing;
    for (const key of ["keepers", "code", "arms_freely"]) this.#remember(key, watch.setting(key));
    this.#areas = panel?.areas ?? this.#areas.map(({ name, modes }) => ({ name, modes }));
    const area = this.#chooseArea();
    let [word, colour, detail] = panel?.burning ? describeFire(panel) : describe(area);
    if (this.#areas.length > 1 && !panel?.burning) detail = `${areaName(area)}. ${detail}`;
    if (!panel && watch.isStarting) [word, detail] = ["Asking…", ""];
    byId("state").className = colour;
    write("word", word);
    write("detail", detail.trim());
    write("countdown", area.seconds >= 0 && !panel.burning ? String(Math.ceil(area.seconds)) : "");
    write("zones", describeZones(area));
    const trouble = this.#trouble(panel);
    [byId("flag").hidden, byId("phone").hidden] = [!trouble.length || isRevoked, trouble.length > 0];
    fill("trouble", trouble, (text) => element("li", { textContent: `Trouble: ${sentence(text)}` }));
    this.#drawAreas(area);
    this.#drawKeys(area, credentials, Boolean(panel?.burning));
    this.#sound(panel);
  }

  #remember(key, value) {
    const { credentials } = this.#keepers;
    if (value === undefined || JSON.stringify(value) === JSON.stringify(credentials[key])) return;
    credentials[key] = value;
    updateCredentials(credentials);
  }

  /** An area that has just come to need its code is chosen by itself. */
  #chooseArea() {
    const areas = this.#areas;
    const urgent = areas.filter(({ state }) => URGENT.includes(state));
    const fresh = urgent.find(({ name }) => !this.#heard.urgent?.includes(name));
    this.#heard.urgent = urgent.map(({ name }) => name);
    this.#chosen = fresh?.name ?? this.#chosen;
    if (fresh) this.#offersPairing = false; // the form pushes the keys off the screen
    return areas.find(({ name }) => name === this.#chosen) ?? areas.find(({ modes }) => modes.length) ?? areas[0];
  }

  #trouble(panel) {
    const known = panel?.trouble ?? [];
    // A node that is silent is said to be so once, and not again for each of its sensors.
    const silent = known.map((text) => text.match(/^(.*) is silent/)?.[1]).filter(Boolean);
    const own = this.#watch.complaints.filter(([name]) => !silent.includes(name)).map((words) => words.join(" "));
    return [...known.filter((text) => !silent.some((name) => text.endsWith(` sensor of ${name} is dead`))), ...own];
  }

  #drawAreas(chosen) {
    byId("areas").hidden = this.#areas.length < 2;
    const rows = this.#areas.map((area) => [area.name, areaName(area), ...describe(area).slice(0, 2), area === chosen]);
    fill("areas", rows, ([name, title, word, colour, isChosen]) => {
      const button = element("button", { value: name, className: colour, textContent: title, ariaPressed: String(isChosen) });
      button.append(" ", element("b", { textContent: word }));
      button.onclick = () => {
        this.#chosen = name;
        this.#draw();
      };
      return button;
    });
  }

  #drawKeys({ name, modes, state }, { code = "number" }, isBurning) {
    byId("entry").hidden = !code;
    byId("digits").hidden = code !== "number";
    // A phone's own keyboard would cover the digits.
    byId("code").inputMode = code === "number" ? "none" : "text";
    const isIdle = state === "disarmed" && !isBurning;
    const others = URGENT.includes(state) || isBurning ? [] : modes.filter((mode) => state !== `armed_${mode}`);
    const armings = others.map((mode) => [`arm_${mode}`, `Arm ${mode}`, name, isIdle]);
    fill("commands", [["disarm", "Disarm", name, !isIdle], ...armings], ([command, label, area, isFirst]) => {
      const onclick = () => this.#press({ command, area, code: byId("code").value });
      return element("button", { value: command, textContent: label, className: isFirst ? "first" : "", onclick });
    });
  }

  /** A beep for each second of a delay, and two for each of its last ten. */
  #sound(panel) {
    const counting = this.#areas.filter(({ seconds }) => seconds > 0);
    const left = Math.min(...counting.map(({ seconds }) => seconds));
    const beat = left > 10 ? Math.ceil(left) : Math.ceil(2 * left) / 2;
    const isEntry = counting.some(({ state }) => state === "pending");
    if (beat < (this.#heard.beat ?? Infinity)) beep([isEntry ? 1320 : 880], 0.12);
    if (panel?.chime && !this.#heard.chime && performance.now() > this.#chimedAt + MS_BETWEEN_CHIMES) {
      this.#chimedAt = performance.now();
      beep([988, 784], 0.3);
    }
    Object.assign(this.#heard, { beat, chime: panel?.chime });
  }

  #type(code) {
    if (byId("code").value !== code) byId("code").value = code;
    clearTimeout(this.#forgetting);
    this.#forgetting = setTimeout(() => this.#forget(), MS_TO_FORGET);
  }

  #forget() {
    byId("code").value = "";
    this.#say("", "");
  }

  #say(look, text, ...buttons) {
    byId("answer").className = look;
    byId("answer").replaceChildren(...(text ? [element("p", { textContent: text }), ...buttons] : []));
  }

  /** It needs a code even where arming does not, so one that is typed meanwhile counts. */
  #armAnyway(order) {
    const onclick = () => this.#press({ ...order, force: true, code: byId("code").value || order.code });
    return element("button", { textContent: "Arm anyway", onclick });
  }

  async #press(order) {
    const { code: kind, arms_freely } = this.#keepers.credentials;
    this.#type("");
    const isDisarm = order.command === "disarm";
    if (kind && !order.code && (isDisarm || order.force || !arms_freely)) {
      return this.#say("bad", "Type your code first.", ...(order.force ? [this.#armAnyway(order)] : []));
    }
    this.#say("", "Sending…");
    const press = ++this.#presses;
    const { ok, unsure, error, zones } = await issue(this.#keepers, order);
    if (press !== this.#presses) return;
    this.#watch.refresh();
    if (ok) {
      setTimeout(() => press === this.#presses && byId("answer").className === "good" && this.#say("", ""), MS_TO_CONFIRM);
      return this.#say("good", "Accepted.");
    }
    const verdict = unsure ? "Not confirmed" : isDisarm ? "Not disarmed" : "Not armed";
    this.#say("bad", `${verdict}. ${sentence(error)}`, ...(zones?.length && !order.force ? [this.#armAnyway(order)] : []));
  }
}

navigator.serviceWorker?.register("worker.js").catch(() => {});
const [credentials, hasCode] = [storedCredentials(), offerPairing()];
if (!credentials) byId("pairing").hidden = false;
else {
  byId("install").hidden = hasCode || !localStorage.getItem("tocsin-paired") || matchMedia("(display-mode: standalone)").matches;
  localStorage.removeItem("tocsin-paired");
  setUpDevice();
  new Keypad(credentials, hasCode);
}
