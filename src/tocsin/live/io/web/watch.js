// Asking every keeper for the panel over and over, and believing only what enough of them say.

import { listOf, pause } from "./keepers.js";

const MS_BETWEEN_QUESTIONS = 500;
/** Nothing is shown for longer than this after it was asked for. */
const MS_FRESH = 3000;
/** A keeper that is silent, or at odds with the others, is named after this long. */
const MS_TO_COMPLAIN = 4000;

/** One clock stops while a phone sleeps and the other can be set back, so age goes by both. */
const now = () => [performance.now(), Date.now()];
const age = ([steady, wall]) => Math.max(performance.now() - steady, Date.now() - wall);

export class Watch {
  #keepers;
  #onChange;
  /** Each keeper's last answer, and when it was last found to agree with the others. */
  #answers = new Map();
  #inStepAt = new Map();
  #asking = new Set();
  #panel;
  #began = now();

  constructor(keepers, onChange) {
    [this.#keepers, this.#onChange] = [keepers, onChange];
  }

  async run() {
    for (;;) {
      if (!document.hidden) this.refresh();
      await pause(MS_BETWEEN_QUESTIONS);
    }
  }

  refresh() {
    for (const name of this.#keepers.names) if (!this.#asking.has(name)) this.#ask(name);
  }

  /** Forget all, as when the page is put away or taken out. */
  forget() {
    [this.#panel, this.#began] = [undefined, now()];
    this.#answers.clear();
    this.#inStepAt.clear();
  }

  /** The agreed panel, or undefined. Each area has a `state` only if that is agreed too. */
  get panel() {
    if (!this.#panel || age(this.#panel.asked) > MS_FRESH) return undefined;
    const area = ({ state, asked, seconds, ...rest }) =>
      state && age(asked) <= MS_FRESH ? { ...rest, state, seconds: seconds && Math.max(seconds - age(asked) / 1000, 0) } : rest;
    return { ...this.#panel, areas: this.#panel.areas.map(area) };
  }

  get isStarting() {
    return age(this.#began) < MS_FRESH;
  }

  get isRevoked() {
    return this.#fresh().filter(({ status }) => status === 401).length >= this.#keepers.enough;
  }

  /** What enough keepers say under a key of their answers. */
  setting(key) {
    return this.#keepers.agreed(this.#fresh().map(({ said }) => said[key]));
  }

  /** The keepers that have long failed this phone, each with how. */
  get complaints() {
    const fresh = new Map(this.#fresh().map((answer) => [answer.name, answer]));
    const how = (answer) => {
      if (!answer) return "does not answer this phone";
      if (answer.status === 401) return "does not know this phone";
      return answer.said.panel ? "disagrees with the others" : "cannot tell the state";
    };
    const late = (name) => age(this.#inStepAt.get(name) ?? this.#began) > MS_TO_COMPLAIN;
    // While nothing is agreed, a keeper that tells the state may be the one that is right.
    const mayBeRight = (name) => !this.panel && fresh.get(name)?.said.panel;
    return this.#keepers.names.filter((name) => late(name) && !mayBeRight(name)).map((name) => [name, how(fresh.get(name))]);
  }

  #fresh() {
    return this.#keepers.names.map((name) => this.#answers.get(name)).filter((one) => one && age(one.asked) <= MS_FRESH);
  }

  async #ask(name) {
    const asked = now();
    this.#asking.add(name);
    const answer = await this.#keepers.ask(name, "/api/keypad", MS_FRESH);
    this.#asking.delete(name);
    if (answer) this.#answers.set(name, { name, asked, ...answer });
    else this.#answers.delete(name);
    this.#agree();
    this.#onChange();
  }

  #agree() {
    const keepers = this.#keepers;
    const answers = this.#fresh().filter(({ said }) => said.panel);
    const views = answers.map(({ said }) => said.panel);
    const layout = keepers.agreed(views.map(({ areas }) => listOf(areas).map((area) => [area?.name, area?.modes])));
    // That there is no fire must be agreed too, or one keeper could hide another's.
    const isBurning = (view) => listOf(view.fire).length > 0;
    const burning = keepers.agreed(views.map(isBurning));
    if (!layout || burning === undefined) return;
    const [all, common] = [(key) => views.map((view) => view[key]), (key) => keepers.common(all(key))];
    const areas = layout.map(([name, modes], place) => {
      const before = this.#panel?.areas.find((area) => area.name === name);
      // Keepers are asked at different moments, so they differ for an instant at each change.
      return { name, modes, ...(this.#area(answers, place) ?? before) };
    });
    const [hushed, chime] = ["hushed", "chime"].map((key) => keepers.agreed(all(key)));
    this.#panel = { asked: this.#askedAt(answers), areas, burning, fire: common("fire"), trouble: common("trouble"), hushed, chime };
    const shown = this.panel?.areas ?? [];
    for (const { name, said } of answers) {
      const differs = (area, place) => area.state && listOf(said.panel.areas)[place]?.state !== area.state;
      if (!shown.some(differs) && isBurning(said.panel) === burning) this.#inStepAt.set(name, now());
    }
  }

  #area(answers, place) {
    const keepers = this.#keepers;
    const own = ({ said }) => listOf(said.panel.areas)[place] ?? {};
    const state = keepers.agreed(answers.map((answer) => own(answer).state));
    if (!state) return undefined;
    const agreeing = answers.filter((answer) => own(answer).state === state);
    const asked = this.#askedAt(agreeing);
    const left = (one) => (Number.isFinite(own(one).seconds) ? Math.max(own(one).seconds + (age(asked) - age(one.asked)) / 1000, 0) : null);
    const lists = ["causes", "bypassed", "open", "unknown"].map((key) => [key, keepers.common(answers.map((one) => own(one)[key]))]);
    const order = keepers.agreed(agreeing.map((one) => own(one).order));
    return { state, asked, order, seconds: keepers.attested(agreeing.map(left)), ...Object.fromEntries(lists) };
  }

  /** The last moment since which enough of these answers were asked for. */
  #askedAt(answers) {
    return answers.map(({ asked }) => asked).sort((a, b) => age(a) - age(b))[this.#keepers.enough - 1];
  }
}
