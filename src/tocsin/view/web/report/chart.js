// e(t) of the two rules, with a line at the round being shown.

/** A step of 1, 2 or 5 times a power of ten that parts `span` into at most `most` pieces. */
function tickStep(span, most) {
  const power = 10 ** Math.max(0, Math.floor(Math.log10(span / most)));
  return [1, 2, 5, 10].map((step) => step * power).find((step) => span / step <= most);
}

function drawChart(parent, runs, last, round) {
  const [width, height, left, below] = [Math.max(parent.clientWidth, 200), 190, 52, 36];
  const highest = Math.max(1, ...runs.flatMap((run) => run.disagreement));
  const rise = tickStep(highest, 4);
  const top = Math.ceil(highest / rise) * rise;
  const x = (t) => left + ((width - left - 14) * t) / Math.max(last, 1);
  const y = (e) => 10 + (height - below - 10) * (1 - e / top);
  const label = "Disagreement by round. The table under “Every number” has the values.";
  const chart = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  for (let e = 0; e <= top; e += rise) {
    chart.append(svg("path", { class: "grid", d: `M${left} ${y(e)}H${width - 14}` }));
    chart.append(svg("text", { x: left - 10, y: y(e) + 4, class: "end" }, e.toLocaleString("en")));
  }
  for (let t = 0; t <= last; t += tickStep(Math.max(last, 1), width / 45)) {
    chart.append(svg("text", { x: x(t), y: height - below + 18 }, t));
  }
  chart.append(svg("text", { x: (left + width) / 2, y: height - 2 }, "round t"));
  chart.append(svg("path", { class: "now", d: `M${x(round)} 4V${y(0) + 5}` }));
  runs.forEach((run, side) => {
    const length = (run.rounds === null ? run.last : last) + 1;
    const points = Array.from({ length }, (_, t) => [x(t), y(run.error(t))]);
    const dot = side ? "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0" : "m-5-5h10v10h-10z";
    const kind = side ? "robust" : "linear";
    chart.append(svg("path", { class: `curve ${kind}`, d: `M${points.join(" ")}` }));
    if (length > width / 14) return;
    chart.append(svg("path", { class: `dots ${kind}`, d: points.map((at) => `M${at}${dot}`).join("") }));
  });
  parent.replaceChildren(chart);
}
