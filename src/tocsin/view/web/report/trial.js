// What the reader sets up: intruders, inputs, sensors and faulty agents. Each change runs both rules.

class Trial {
  constructor(data, circuits, opening) {
    const { scene } = data;
    Object.assign(this, { data, scene, circuits });
    this.inputs = new Set(opening.inputs);
    this.singles = scene.inputs.map(() => new Map());
    for (const [input, agent, value] of opening.sensors) this.singles[input].set(agent, value);
    this.faults = new Map(opening.faults);
    this.intruders = opening.intruders;
    byId("beyond").checked = this.faults.size > this.#most;
    this.maps = [...document.querySelectorAll(".rule")].map(
      (panel, side) =>
        new SiteMap(panel.querySelector(".holder"), scene, {
          label: panel.querySelector("h3").textContent,
          onAgent: (agent) => this.#explain(side, scene.at.slice(2 * agent, 2 * agent + 2), this.#toggleFault(agent)),
          onPoint: scene.floor.length ? (x, y, reach) => this.#explain(side, [x, y], this.#toggleIntruder(x, y, reach)) : null,
          onFocus: (agent) => this.playback.attend(agent),
        }),
    );
    this.playback = new Playback(scene, this.maps);
    byId("break").onclick = () => this.#toggleFault(Number(byId("agent").value));
    byId("beyond").onchange = () => {
      const mended = this.#keepWithin();
      if (mended) this.#run(mended);
    };
    byId("clear").onclick = () => {
      this.inputs.clear();
      for (const singles of this.singles) singles.clear();
      this.faults.clear();
      this.intruders = [];
      this.#run();
    };
    for (const box of document.querySelectorAll("[data-input]")) {
      box.onchange = () => {
        this.inputs[box.checked ? "add" : "delete"](Number(box.dataset.input));
        this.singles[box.dataset.input].clear();
        this.#run();
      };
    }
    for (const box of document.querySelectorAll("[data-sensor]")) {
      box.onchange = () => {
        const [input, agent] = JSON.parse(box.dataset.sensor);
        const { whole, singles } = this.sensors[input];
        if (Number(box.checked) === whole) singles.delete(agent);
        else singles.set(agent, 1 - whole);
        this.#run();
      };
    }
    this.#run();
  }

  /** How many agents may be faulty until the reader asks for more. */
  get #most() {
    return Math.max(1, this.data.gamma);
  }

  /** Mend the agents that have been faulty for longest until few enough are left, and say so. */
  #keepWithin() {
    const excess = byId("beyond").checked ? [] : [...this.faults.keys()].slice(0, -this.#most);
    for (const agent of excess) this.faults.delete(agent);
    const names = listing(excess.map((agent) => this.scene.agents[agent]), 3);
    return names && `That mends ${names}, to keep to ${counted(this.#most, "fault")}.`;
  }

  #explain(side, point, words) {
    callOut(this.maps[side], this.scene.box, point, words);
  }

  #toggleFault(agent) {
    const fault = byId("fault").value;
    if (this.faults.get(agent) === fault) this.faults.delete(agent);
    else this.faults.set(agent, fault);
    const now = this.faults.has(agent) ? `is now faulty (${fault})` : "is sound again";
    return this.#run(`${this.scene.agents[agent]} ${now}.`, this.#keepWithin());
  }

  #toggleIntruder(x, y, reach) {
    const near = this.intruders.findIndex((other) => Math.hypot(other.x - x, other.y - y) < reach);
    if (near >= 0) {
      this.intruders.splice(near, 1);
      return this.#run("The intruder is gone.");
    }
    const intruder = intruderAt(this.scene, ...[x, y].map((metres) => Number(metres.toFixed(3))));
    if (!intruder) return (byId("notice").textContent = "That is not on the open floor.");
    this.intruders.push(intruder);
    const zones = listing(intruder.zones.map((zone) => this.scene.inputs[zone]), 3);
    return this.#run(zones ? `An intruder is in ${zones}.` : "No zone holds this intruder, who goes unseen.");
  }

  /** Run both rules. Gives the notice: the sentences `done`, then what came of them. */
  #run(...done) {
    const holding = new Set([...this.inputs, ...this.intruders.flatMap(({ zones }) => zones)]);
    this.sensors = this.singles.map((singles, input) => ({ whole: Number(holding.has(input)), singles }));
    const runs = this.circuits.map((circuit) => new Run(circuit, this.sensors, this.faults));
    for (const box of document.querySelectorAll("[data-sensor]")) {
      const [input, agent] = JSON.parse(box.dataset.sensor);
      box.checked = reading(this.sensors[input], agent);
    }
    for (const box of document.querySelectorAll("[data-input]")) {
      box.checked = this.inputs.has(Number(box.dataset.input));
    }
    for (const map of this.maps) {
      map.setZones("true", where(runs[1].truth, Boolean));
      map.setPoints("intruder", this.intruders.flatMap(({ x, y }) => [x, y]));
    }
    this.#list();
    this.playback.load(runs);
    const caveat = this.#caveat(runs[1]);
    const words = [...done, this.#outcome(runs), caveat || this.#luck(runs[1])].filter(Boolean).join(" ");
    for (const place of [byId("notice"), callout]) place.classList.toggle("bad", Boolean(caveat));
    return (byId("notice").textContent = words);
  }

  #outcome(runs) {
    const [linear, planned] = runs.map((run) => {
      const misled = run.states(run.last).filter((state) => state === "wrong" || state === "unknown").length;
      return run.rounds === null ? "never settles" : misled ? `leaves ${counted(misled, "sound agent")} wrong or unsure` : "gets it right";
    });
    return linear === planned ? `Each rule ${linear}.` : `The linear rule ${linear}; the plan ${planned}.`;
  }

  #luck(run) {
    const lucky = this.faults.size > this.data.gamma && !run.error(run.last);
    return lucky ? `With more than γ = ${this.data.gamma} faulty, that is not promised.` : "";
  }

  /** Why the plan promises nothing for the inputs on which it errs, where that is so. */
  #caveat(run) {
    const { faults, data } = this;
    const errs = (input) => (value, agent) =>
      !faults.has(agent) && among(run.needers[input], agent) && value !== run.truth[input];
    const beyond = where(data.inputs, ({ gamma }, input) =>
      faults.size > gamma && run.estimates(input, run.last)?.some(errs(input)));
    if (!run.error(run.last)) return "";
    if (!beyond.length) return this.#tipped();
    const names = beyond.map((input) => `${this.scene.inputs[input]} (γ = ${data.inputs[input].gamma})`);
    return `With ${counted(faults.size, "faulty agent")} the plan promises nothing for ${listing(names, 3)}.`;
  }

  /** The same for the inputs with `need` that only their faulty observers' word makes true or false. */
  #tipped() {
    const { needs, observers, routeOf } = this.circuits[1];
    const names = this.scene.inputs.filter((_, input) => {
      const sound = observers[input].filter((agent) => !this.faults.has(agent));
      const short = needs[input] - sound.filter((agent) => reading(this.sensors[input], agent)).length;
      return routeOf[input] >= 0 && short > 0 && short <= observers[input].length - sound.length;
    });
    return names.length ? `Faulty observers tip the count of ${listing(names, 3)}: the plan promises nothing in that case.` : "";
  }

  /** A button for each thing that is set, which takes it away again. */
  #list() {
    const { agents, inputs, blind } = this.scene;
    const chip = (text, remove) => {
      const button = html("button", { "aria-label": `Remove: ${text}` }, `${text} ×`);
      button.onclick = () => {
        remove();
        this.#run();
        (byId("chips").querySelector("button") ?? byId("clear")).focus();
      };
      return html("li", {}, button);
    };
    const intruder = ({ x, y, zones }, index) => {
      const nowhere = shapeHolds(blind, x, y) ? "blind floor, unseen" : "no zone";
      const place = listing(zones.map((zone) => inputs[zone])) || nowhere;
      const text = `★ Intruder at ${x.toFixed(1)}, ${y.toFixed(1)} in ${place}`;
      return chip(text, () => this.intruders.splice(index, 1));
    };
    const chips = [
      ...this.intruders.map(intruder),
      ...[...this.inputs].map((input) =>
        chip(`${inputs[input]} ${this.singles[input].size ? "is set" : "is true"}`, () => this.inputs.delete(input))),
      ...this.singles.flatMap((singles, input) => [...singles].map(([agent, value]) =>
        chip(`${inputs[input]}@${agents[agent]} is ${value ? "tripped" : "quiet"}`, () => singles.delete(agent)))),
      ...[...this.faults].map(([agent, fault]) =>
        chip(`▲ ${agents[agent]} ${this.data.faults[fault]}`, () => this.faults.delete(agent))),
    ];
    const quiet = html("li", { class: "muted" }, "Nothing is happening, and every agent is sound.");
    byId("chips").replaceChildren(...(chips.length ? chips : [quiet]));
  }
}
