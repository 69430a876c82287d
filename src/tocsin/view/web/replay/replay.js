// The page of a replay. Needs dom.js, spans.js, clock.js, lanes.js, timeline.js and tuning.js.

const data = JSON.parse(byId("data").textContent);
const clock = new Clock(data.start, data.offsets);
const PAGE = 50;

async function laneOf(kind, name, note, level) {
  const [on, unknown] = await Promise.all([level.on, level.unknown].map(Spans.unpack));
  return { kind, name, note, on, unknown };
}

async function unpackDecision(decision) {
  const [alarms, missed] = await Promise.all([decision.alarms, decision.missed].map(Spans.unpack));
  const [isFalse, causeOf] = await Promise.all([decision.isFalse, decision.causeOf].map(unpack));
  const { name, level, truth, truthName, anyOne, faultless } = decision;
  const lanes = [
    { ...(await laneOf("decision", name, "decision", level)), missed, false: alarms.only((at) => isFalse[at]) },
    truth && (await laneOf("truth", truthName, "truth", truth)),
    faultless && (await laneOf("other", name, "without the faults", faultless)),
    await laneOf("other", name, "by any one sensor", anyOne),
  ];
  return { ...decision, alarms, missed, isFalse, causeOf, lanes: lanes.filter(Boolean) };
}

function sensorLane({ agent, input, name, level }) {
  const fault = new Map(data.faults).get(agent);
  return laneOf("sensor", `${input}@${agent}`, fault ? `${name}; replayed as ${fault}` : name, level);
}

/** The alarms or misses of the chosen decision, a page at a time from `first`. */
function showAlarms(first = 0) {
  const { alarms, missed, isFalse, causes, causeOf } = decisions[byId("decision").value];
  const kind = byId("kind").value;
  const spans = kind === "missed" ? missed : alarms;
  const found = where(spans.starts, (_, at) => kind !== "false" || isFalse[at]);
  const items = found.slice(first, first + PAGE).map((at) => {
    const [start, end] = [spans.starts[at], spans.ends[at]];
    const verdict = kind === "missed" ? ["missed", "▽ missed"] : isFalse[at] ? ["false", "✕ false alarm"] : ["", ""];
    const sensors = kind === "missed" ? [] : causes[causeOf[at]].map(([agent, input]) => `${input}@${agent}`);
    const button = html("button", {}, html("b", {}, clock.text(start)), ` for ${duration(end - start)} `);
    button.append(html("span", { class: verdict[0] }, verdict[1]), html("small", {}, listing(sensors)));
    button.addEventListener("click", () => {
      byId("alarms").querySelector("[aria-current]")?.removeAttribute("aria-current");
      button.setAttribute("aria-current", true);
      timeline.jump(start, end);
      byId("lanes").querySelectorAll(".decision")[byId("decision").value].scrollIntoView({ block: "nearest" });
    });
    return html("li", {}, button);
  });
  byId("alarms").replaceChildren(...items);
  byId("alarms").scrollTop = 0;
  byId("listed").textContent = found.length ? `${first + 1} to ${first + items.length} of ${found.length.toLocaleString("en")}` : "None.";
  for (const [id, next] of [["previous", first - PAGE], ["next", first + PAGE]]) {
    Object.assign(byId(id), { hidden: found.length <= PAGE, disabled: next < 0 || next >= found.length });
    byId(id).onclick = () => showAlarms(next);
  }
}

const decisions = await Promise.all(data.decisions.map(unpackDecision));
const lanes = [...decisions.flatMap((decision) => decision.lanes), ...(await Promise.all(data.sensors.map(sensorLane)))];
const timeline = new Timeline(lanes, { ...data, clock, uncounted: await Spans.unpack(data.uncounted) });

byId("period").textContent = `${clock.text(0)} to ${clock.text(data.length)}`;
for (const id of ["decision", "kind"]) byId(id).addEventListener("change", () => showAlarms());
if (decisions.length) showAlarms();
document.querySelectorAll(".tuned").forEach((section, input) => {
  const [chart, half] = [".chart", "select"].map((part) => section.querySelector(part));
  const draw = () => drawTuning(chart, data.tuned[input], half.value);
  half.addEventListener("change", draw);
  new ResizeObserver(draw).observe(chart);
  draw();
});
document.querySelector("main").removeAttribute("aria-busy");
