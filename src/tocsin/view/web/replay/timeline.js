// Lanes over one interval that the reader moves and zooms. Needs dom.js, clock.js and lanes.js.

const SHORTEST_VIEW = 5;

class Timeline {
  #lanes; #whole; #clock; #uncounted; #split;
  #view;
  #marked = null;
  #due = false;
  #onScreen = new Set();

  /** A lane has `name`, `note`, `kind` and the spans `on` and `unknown`; a decision also `false` and `missed`. */
  constructor(lanes, { length, clock, uncounted, split }) {
    [this.#lanes, this.#clock, this.#uncounted, this.#split] = [lanes, clock, uncounted, split];
    this.#view = this.#whole = [0, Math.max(length, SHORTEST_VIEW)];
    const watcher = new IntersectionObserver((entries) => {
      for (const { target, isIntersecting } of entries) this.#onScreen[isIntersecting ? "add" : "delete"](target);
      this.#redraw();
    }, { rootMargin: "100% 0px" });
    for (const lane of lanes) {
      lane.canvas = html("canvas", { role: "img", "aria-label": `${lane.name}, ${lane.note}` });
      lane.value = html("output", { "aria-live": "off" });
      const label = html("div", {}, html("span", {}, html("b", {}, lane.name), " ", html("small", {}, lane.note)), lane.value);
      byId("lanes").append(html("div", { class: `lane ${lane.kind}` }, label, lane.canvas));
      watcher.observe(lane.canvas);
      this.#takePointer(lane.canvas);
    }
    this.#takeOverview(byId("overview"));
    this.#takeCommands();
    new ResizeObserver(() => this.#redraw()).observe(byId("lanes"));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#redraw());
    this.#show(...this.#whole);
  }

  /** Frame a stretch, with some time on either side. */
  jump(start, end) {
    const margin = Math.max(end - start, 60);
    this.#marked = [start, end];
    this.#show(start - margin, end + margin);
    this.#read(start);
  }

  get #span() {
    return this.#view[1] - this.#view[0];
  }

  #show(from, to) {
    const span = Math.min(to - from, this.#whole[1]);
    const start = Math.max(0, Math.min(from, this.#whole[1] - span));
    this.#view = [start, start + span];
    byId("shown").textContent = `${this.#clock.text(start)} to ${this.#clock.text(start + span)} (${duration(span)})`;
    this.#redraw();
  }

  /** Keep the time at `share` of the width in its place. */
  #zoom(factor, share = 0.5) {
    const span = Math.max(this.#span * factor, SHORTEST_VIEW);
    const start = this.#view[0] + share * (this.#span - span);
    this.#show(start, start + span);
  }

  #pan(share) {
    this.#show(...this.#view.map((time) => time + share * this.#span));
  }

  /** Say beside each lane what it was at one moment. */
  #read(time) {
    const holds = (spans) => spans.share(time, time) !== null;
    byId("moment").textContent = `At ${this.#clock.text(time)}${holds(this.#uncounted) ? ", not counted" : ""}`;
    for (const { value, on, unknown } of this.#lanes) value.textContent = holds(on) ? "yes" : holds(unknown) ? "unknown" : "no";
  }

  #takePointer(canvas) {
    const fingers = new Map();
    const share = (x) => (x - canvas.getBoundingClientRect().left) / canvas.clientWidth;
    const read = (event) => this.#read(this.#view[0] + share(event.clientX) * this.#span);
    canvas.addEventListener("wheel", (event) => {
      const [across, down] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? 30 : 1));
      if (Math.abs(across) > Math.abs(down)) this.#pan(across / canvas.clientWidth);
      else if (down > 0 && this.#span >= this.#whole[1]) return; // all is in view, so the page scrolls
      else this.#zoom(Math.exp(down / 300), share(event.clientX));
      event.preventDefault();
    }, { passive: false });
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      fingers.set(event.pointerId, event.clientX);
      read(event);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!fingers.has(event.pointerId)) return read(event);
      const [before, now] = [fingers.get(event.pointerId), event.clientX];
      const [, other] = [...fingers].find(([id]) => id !== event.pointerId) ?? [];
      fingers.set(event.pointerId, now);
      if (other === undefined) this.#pan((before - now) / canvas.clientWidth);
      else this.#zoom(Math.max(Math.abs(before - other), 20) / Math.max(Math.abs(now - other), 20), share(other));
    });
    canvas.addEventListener("lostpointercapture", (event) => fingers.delete(event.pointerId));
  }

  #takeOverview(canvas) {
    const centre = (event) => {
      const time = (event.offsetX / canvas.clientWidth) * this.#whole[1];
      const span = this.#span < this.#whole[1] ? this.#span : this.#span / 8;
      this.#show(time - span / 2, time + span / 2);
    };
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      centre(event);
    });
    canvas.addEventListener("pointermove", (event) => canvas.hasPointerCapture(event.pointerId) && centre(event));
  }

  #takeCommands() {
    const commands = [
      ["earlier", ["ArrowLeft"], () => this.#pan(-0.25)],
      ["later", ["ArrowRight"], () => this.#pan(0.25)],
      ["closer", ["+", "="], () => this.#zoom(0.5)],
      ["farther", ["-"], () => this.#zoom(2)],
      ["whole", ["0", "Home"], () => this.#show(...this.#whole)],
    ];
    for (const [id, keys, run] of commands) {
      byId(id).addEventListener("click", run);
      byId("timeline").addEventListener("keydown", (event) => {
        if (!keys.includes(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
        event.preventDefault();
        run();
        this.#read(this.#view[0] + this.#span / 2);
      });
    }
  }

  #redraw() {
    if (!this.#due) requestAnimationFrame(() => this.#draw());
    this.#due = true;
  }

  #draw() {
    this.#due = false;
    const axis = painter(byId("axis"), this.#view);
    const ticks = this.#clock.ticks(...this.#view, Math.max(2, axis.width / 85));
    for (const [time, text] of ticks) {
      axis.label(time, text);
      axis.rule(time, "grey", 17);
    }
    for (const lane of this.#lanes.filter(({ canvas }) => this.#onScreen.has(canvas))) {
      const paint = painter(lane.canvas, this.#view);
      for (const [time] of ticks) paint.rule(time, "line");
      paintLane(paint, lane, this.#uncounted);
      if (this.#split !== null) paint.rule(this.#split, "ink", 0, [3, 3]);
      if (this.#marked) for (const time of this.#marked) paint.rule(time, "marked");
    }
    const overview = painter(byId("overview"), this.#whole);
    for (const lane of this.#lanes) if (lane.false) overview.bars(lane.on, "other", 8);
    overview.texture(this.#uncounted, "uncounted", 0);
    overview.frame(this.#view, "ink");
  }
}
