// False alarms against misses for each setting of one input. Needs dom.js.

const settingOf = ({ need, hold }) => `${need === null ? "plain vote" : `need ${need}`}, hold ${hold} s`;

/** A scale that is wide near 0, where the good settings are, with round ticks. */
function countScale(values, from, to) {
  const ticks = [0, 1];
  for (let n = 1; ticks.at(-1) < Math.max(...values); n++) ticks.push([1, 2, 5][n % 3] * 10 ** Math.floor(n / 3));
  const place = (value) => from + ((to - from) * Math.log1p(value)) / Math.log1p(ticks.at(-1));
  const crowded = Math.abs(to - from) / ticks.length < 32;
  return { place, ticks: crowded ? ticks.filter((tick) => /^(0|10*)$/.test(tick)) : ticks };
}

/** Without a truth nothing can be missed, and the hold takes the place of the misses. */
function drawTuning(parent, { trials, chosen, current }, half) {
  const [width, height, left, below] = [Math.max(parent.clientWidth, 240), 320, 62, 44];
  const scored = chosen[half].missed !== null;
  const across = (trial) => (scored ? trial[half].missed : trial.hold);
  const up = (trial) => trial[half].false_alarms;
  const x = countScale([...trials, current].map(across), left + 28, width - 22);
  const y = countScale([...trials, current].map(up), height - below - 16, 34);
  const at = (trial) => [x.place(across(trial)), y.place(up(trial))];
  const label = "False alarms for each setting. The table under “Every setting” has the values.";
  const chart = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  for (const tick of y.ticks) {
    chart.append(svg("path", { class: "grid", d: `M${left} ${y.place(tick)}H${width}` }));
    chart.append(svg("text", { x: left - 6, y: y.place(tick) + 4, class: "end" }, tick));
  }
  for (const tick of x.ticks) {
    chart.append(svg("path", { class: "grid", d: `M${x.place(tick)} 20V${height - below}` }));
    chart.append(svg("text", { x: x.place(tick), y: height - below + 16 }, tick));
  }
  chart.append(svg("text", { x: (left + width) / 2, y: height - 6 }, scored ? "missed events" : "hold, in seconds"));
  chart.append(svg("text", { transform: `translate(12 ${(height - below) / 2}) rotate(-90)` }, "false alarms"));
  for (const need of new Set(trials.map((trial) => trial.need))) {
    const series = trials.filter((trial) => trial.need === need).sort((a, b) => a.hold - b.hold);
    chart.append(svg("path", { class: "series", d: `M${series.map(at).join(" ")}` }));
  }
  const point = (trial, kind, ...parts) => {
    const words = `${settingOf(trial)}: ${counted(up(trial), "false alarm")}${scored ? `, ${across(trial)} missed` : ""}`;
    chart.append(svg("g", { class: kind, transform: `translate(${at(trial)})` }, svg("title", {}, words), ...parts));
  };
  const dot = (trial) => [svg("circle", { r: 8 }), svg("text", { y: 4 }, trial.need ?? "v")];
  const name = (trial, word) => {
    const upper = trial === (up(chosen) > up(current) ? chosen : current);
    return svg("text", { class: "name", x: at(trial)[0] > width - 80 ? -44 : 44, y: upper ? -4 : 12 }, word);
  };
  for (const trial of trials) point(trial, "trial", ...dot(trial));
  point(current, "current", svg("path", { d: "M-12-12h24v24h-24z" }), ...dot(current), name(current, "current"));
  point(chosen, "chosen", svg("path", { d: "M0-15L15 0 0 15-15 0z" }), ...dot(chosen), name(chosen, "chosen"));
  parent.replaceChildren(chart);
}
