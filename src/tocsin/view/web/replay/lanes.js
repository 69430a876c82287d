// Painting one lane of the timeline. The work goes by pixels, never by rows of the recording.

/** Ready a canvas for the interval `view`, and give the ways to paint on it. */
function painter(canvas, [from, to]) {
  const [width, height, density] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
  Object.assign(canvas, { width: Math.round(width * density), height: Math.round(height * density) });
  const pen = canvas.getContext("2d");
  pen.scale(canvas.width / width, canvas.height / height);
  const style = getComputedStyle(canvas);
  const colour = (name) => style.getPropertyValue(`--${name}`);
  const x = (time) => ((time - from) / (to - from)) * width;
  const time = (column) => from + ((to - from) * column) / width;

  function columns(spans, draw) {
    for (let column = 0; spans.length && column < width; column++) {
      const share = spans.share(time(column), time(column + 1));
      if (share !== null) draw(column, share);
    }
  }

  function stroke(path, ink, thickness = 1) {
    Object.assign(pen, { strokeStyle: colour(ink), lineWidth: thickness });
    pen.stroke(new Path2D(path));
  }

  return {
    width,
    height,
    /** A column is paler the less of it is covered, but the briefest pulse still shows. */
    bars(spans, ink, top) {
      pen.fillStyle = colour(ink);
      columns(spans, (column, share) => {
        pen.globalAlpha = 0.65 + 0.35 * share;
        pen.fillRect(column, top, share < 0.1 ? 2 : 1, height - top);
      });
      pen.globalAlpha = 1;
    },
    /** Veil the spans, and cover them with slanted lines or with dots. */
    texture(spans, kind, top) {
      if (!spans.length) return;
      const region = new Path2D();
      columns(spans, (column) => region.rect(column, top, 1, height - top));
      pen.save();
      pen.clip(region);
      pen.fillStyle = colour(`${kind}-veil`);
      pen.fillRect(0, 0, width, height);
      let path = "";
      for (let at = -height; at < width; at += 6) path += kind === "unknown" ? `M${at} ${height}l${height}-${height}` : `M${at} 2V${height}`;
      if (kind !== "unknown") pen.setLineDash([1.5, 4.5]);
      stroke(path, kind, 1.5);
      pen.restore();
    },
    /** A sign over the middle of each span, as far as there is room. */
    signs(spans, outline, ink) {
      let [path, at] = ["", bisect(spans.length, (n) => spans.ends[n] >= from)];
      while (at < spans.length && spans.starts[at] <= to) {
        const middle = x((Math.max(from, spans.starts[at]) + Math.min(to, spans.ends[at])) / 2);
        path += `M${middle} 7${outline}`;
        at = Math.max(at + 1, bisect(spans.length, (n) => spans.ends[n] > time(middle + 10)));
      }
      stroke(path, ink, 2);
    },
    rule(at, ink, top = 0, dashes = []) {
      pen.setLineDash(dashes);
      stroke(`M${Math.round(x(at)) + 0.5} ${top}V${height}`, ink);
      pen.setLineDash([]);
    },
    frame([start, end], ink) {
      const [left, right] = [Math.max(x(start) - 1, -9), Math.min(x(end) + 1, width + 9)];
      stroke(`M${left} 1H${right}V${height - 1}H${left}z`, ink, 2);
    },
    label(at, text) {
      Object.assign(pen, { font: "12px system-ui, sans-serif", fillStyle: colour("grey") });
      const half = pen.measureText(text).width / 2;
      if (x(at) >= half && x(at) <= width - half) pen.fillText(text, x(at) - half, 13);
    },
  };
}

const SIGNS = { false: "m-4-4l8 8m0-8l-8 8", missed: "m-5-4h10l-5 8z" };

function paintLane(paint, lane, uncounted) {
  const top = lane.false ? 15 : 3;
  paint.texture(lane.unknown, "unknown", (top + paint.height) / 2 - 3);
  paint.bars(lane.on, lane.kind, top);
  if (lane.false) paint.bars(lane.false, "false", top);
  paint.texture(uncounted, "uncounted", 0);
  if (lane.false) for (const [kind, outline] of Object.entries(SIGNS)) paint.signs(lane[kind], outline, kind);
}
