// The two rules side by side: their maps, their verdicts and e(t), one round at a time.

/** Let a menu magnify some maps, which then scroll together. */
function zoomTogether(menu, maps) {
  menu.onchange = () => maps.forEach((map) => map.setZoom(Number(menu.value)));
  for (const { frame } of maps) {
    frame.onscroll = () => {
      for (const other of maps) other.frame.scrollTo(frame.scrollLeft, frame.scrollTop);
    };
  }
}

/** The look and the words of the badge of a run in which nothing changes after the start. */
function settling(run, round) {
  if (run.rounds === null) return ["bad", "✕ Never settles"];
  if (round < run.rounds) return ["", "… Settling"];
  if (run.error(round)) return ["bad", `✕ No agreement from round ${run.rounds} on`];
  return ["good", `✓ All agree from round ${run.rounds} on`];
}

class Playback {
  round = 0;
  /** Called after each round is drawn. */
  onShown = null;
  #timer = null;
  #focus = null;

  /** `onRound(round)` draws whatever else changes, and `about(agent)` adds to an agent's line. */
  constructor(scene, maps, { verdict = settling, onRound, about } = {}) {
    Object.assign(this, { scene, maps, verdict, onRound, about });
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
    this.onRound?.(round);
    document.querySelectorAll(".rule").forEach((panel, side) => {
      const run = this.runs[side];
      const states = run.states(round);
      const count = (state) => states.filter((other) => other === state).length;
      this.maps[side].setStates(states, states.map((state, agent) => run.kinds[agent] ?? state));
      this.maps[side].setZones("imagined", run.imagined(round));
      const sound = counted(states.length - count("faulty") - count("bystander"), "sound agent");
      const others = ["wrong", "unknown"].filter(count).map((state) => `, ${count(state)} ${state}`);
      if (count("bystander")) others.push(`; ${counted(count("bystander"), "bystander")}`);
      panel.querySelector(".tally").textContent = `${count("right")} of ${sound} right${others.join("")}`;
      panel.querySelector(".error").textContent = run.error(round);
      const [look, words] = this.verdict(run, round);
      Object.assign(panel.querySelector(".badge"), { className: `badge ${look}`, textContent: words });
    });
    drawChart(byId("chart"), this.runs, this.last, round);
    this.attend(this.#focus);
    this.#tables();
    this.onShown?.();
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
    const parts = [run.states(this.round)[agent], this.about?.(agent), `true: ${held(1) || "none"}`];
    return [...parts, unknown && `unknown: ${unknown}`].filter(Boolean).join("; ");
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
