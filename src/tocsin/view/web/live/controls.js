// The controls of a site that runs on one machine. No agent's page holds them. Needs dom.js and watch.js.

const NODE_STATES = {
  running: { words: "✓ running", look: "good", action: "Kill" },
  starting: { words: "◔ starting", look: "unsure", action: "Kill" },
  dead: { words: "✕ dead", look: "bad", action: "Revive" },
};
const LEVELS = new Map([[true, "▲ tripped"], [false, "○ quiet"], [null, "? no reading"]]);
const MS_TO_ACT = 15_000;

/** Buttons are made once and then only relabelled, so that the keyboard's focus stays on them. */
class Controls {
  #cards = new Map();

  constructor(inputs) {
    const all = (label, body) => this.#button(label, () => ["/api/sense", body, label]);
    byId("together").append(
      ...inputs.map((input) => all(`Trip every ${input} sensor`, { input, value: true })),
    );
    byId("together").prepend(all("Quiet all sensors", { value: false }));
  }

  /** `nodes` is missing while the launcher itself does not answer. */
  show(nodes) {
    byId("controls").hidden = !nodes;
    for (const node of nodes ?? []) {
      if (!this.#cards.has(node.name)) this.#cards.set(node.name, this.#card(node));
      this.#cards.get(node.name)(node);
    }
  }

  /** Gives a function that brings the card up to date. */
  #card(node) {
    const { name } = node;
    const badge = html("span");
    const power = this.#button("", () => {
      const { action } = NODE_STATES[node.state];
      return [`/api/${action.toLowerCase()}`, { node: name }, `${action} ${name}`];
    });
    const sensors = Object.keys(node.readings).map((input) => {
      const button = this.#button("", () => {
        const value = !node.readings[input];
        return ["/api/sense", { node: name, input, value }, `${value ? "Trip" : "Quiet"} ${input} at ${name}`];
      });
      return [input, button];
    });
    const head = html("div", { class: "row" }, html("h3", {}, name), badge, power);
    const card = html("li", {}, head, html("div", { class: "row" }, ...sensors.map(([, button]) => button)));
    byId("nodes").append(card);
    const label = (element, text, attributes) => {
      if (element.textContent !== text) filled(element, attributes, []).textContent = text;
    };
    return (latest) => {
      node = latest;
      const { words, look, action } = NODE_STATES[node.state];
      card.className = node.state;
      label(badge, words, { class: `badge ${look}` });
      label(power, action, { "aria-label": `${action} ${name}` });
      for (const [input, button] of sensors) {
        const text = `${input}: ${LEVELS.get(node.readings[input])}`;
        label(button, text, { "aria-label": `${text}, at ${name}`, "aria-pressed": node.readings[input] === true });
      }
    };
  }

  #button(text, order) {
    const button = html("button", {}, text);
    button.addEventListener("click", () => this.#act(...order()));
    return button;
  }

  async #act(path, body, label) {
    let failure;
    try {
      const reply = await askAgent(path, MS_TO_ACT, { method: "POST", body: JSON.stringify(body) });
      if (!reply.ok) failure = (await reply.json()).error;
    } catch {
      failure = "no answer";
    }
    byId("done").textContent = failure ? `✕ ${label}: ${failure}.` : `✓ ${label}: done.`;
  }
}
