// The two rules side by side: their maps, their verdicts and e(t), one round at a time.

class Playback {
  round = 0;
  #timer = null;
  #focus = null;

  constructor(scene, maps) {
    Object.assign(this, { scene, maps });
    const jump = (target) => () => {
      const round = target();
      this.#stop();
      this.show(round);
    };
    byId("first").onclick = jump(() => 0);
    byId("back").onclick = jump(() => this.round - 1);
    byId("step").onclick = jump(() => this.round + 1);
    byId("round").oninput = jump(() => byId("round").valueAsNumber);
    byId("play").onclick = () => (this.#timer ? this.#stop() : this.#play());
    byId("numbers").ontoggle = () => this.#tables();
    addEventListener("resize", () => this.show(this.round));
  }

  /** Take a run of each rule, and show how they end. */
  load(runs) {
    this.#stop();
    this.runs = runs;
    this.last = byId("round").max = Math.max(...runs.map((run) => run.last));
    this.show(this.last);
  }

  show(round) {
    round = this.round = byId("round").value = Math.max(0, Math.min(round, this.last));
    byId("clock").textContent = `Round ${round} of ${this.last}`;
    document.querySelectorAll(".rule").forEach((panel, side) => {
      const run = this.runs[side];
      const states = run.states(round);
      const count = (state) => states.filter((other) => other === state).length;
      this.maps[side].setStates(states, states.map((state, agent) => run.kinds[agent] ?? state));
      this.maps[side].setZones("imagined", run.imagined(round));
      const sound = counted(states.length - count("faulty"), "sound agent");
      const others = ["wrong", "unknown"].filter(count).map((state) => `, ${count(state)} ${state}`);
      panel.querySelector(".tally").textContent = `${count("right")} of ${sound} right${others.join("")}`;
      panel.querySelector(".error").textContent = run.error(round);
      const [look, words] =
        run.rounds === null ? ["bad", "✕ Never settles"]
        : round < run.rounds ? ["", "… Settling"]
        : run.error(round) ? ["bad", `✕ No agreement from round ${run.rounds} on`]
        : ["good", `✓ All agree from round ${run.rounds} on`];
      Object.assign(panel.querySelector(".badge"), { className: `badge ${look}`, textContent: words });
    });
    drawChart(byId("chart"), this.runs, this.last, round);
    this.attend(this.#focus);
    this.#tables();
  }

  /** Show an agent's sight on both maps, and say what it believes; null for no agent. */
  attend(agent) {
    this.#focus = agent;
    document.querySelectorAll(".rule .belief").forEach((line, side) => {
      this.maps[side].showSight(agent);
      line.textContent = agent === null ? "" : `${this.scene.agents[agent]}: ${this.#belief(side, agent)}`;
    });
  }

  #belief(side, agent) {
    const run = this.runs[side];
    const held = (value) => listing(run.held(agent, value, this.round).map((i) => this.scene.inputs[i]));
    const unknown = held(UNKNOWN);
    return `${run.states(this.round)[agent]}; true: ${held(1) || "none"}${unknown && `; unknown: ${unknown}`}`;
  }

  #tables() {
    if (!byId("numbers").open) return;
    const row = (head, cell) =>
      html("tr", {}, html("th", { scope: "row" }, head), html("td", {}, cell(0)), html("td", {}, cell(1)));
    const errors = (_, t) => row(t, (side) => this.runs[side].error(t));
    byId("errors").replaceChildren(...Array.from({ length: this.last + 1 }, errors));
    const beliefs = (name, agent) => row(name, (side) => this.#belief(side, agent));
    byId("beliefs").replaceChildren(...this.scene.agents.map(beliefs));
  }

  #play() {
    if (this.round === this.last) this.show(0);
    byId("play").textContent = "Pause";
    const tick = () => {
      this.show(this.round + 1);
      if (this.round === this.last) this.#stop();
    };
    this.#timer = setInterval(tick, this.last > 20 ? 300 : 650);
  }

  #stop() {
    clearInterval(this.#timer);
    this.#timer = null;
    byId("play").textContent = "Play";
  }
}
