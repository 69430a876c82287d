// A few words beside a click on a map. Screen readers have the same words from #notice. Needs dom.js.

const callout = html("p", { id: "callout", "aria-hidden": true });

/** Show `words` under a point of the map, in metres, or over it where the window ends. */
function callOut(map, [left, bottom, right, top], [x, y], words) {
  const card = map.frame.closest(".rule");
  callout.textContent = words;
  card.append(callout);
  const [drawn, around] = [map.root, card].map((element) => element.getBoundingClientRect());
  const across = drawn.left + (drawn.width * (x - left)) / (right - left) - around.left;
  const down = drawn.top + (drawn.height * (top - y)) / (top - bottom);
  const { offsetWidth: width, offsetHeight: height } = callout;
  callout.style.left = `${Math.max(4, Math.min(across - width / 2, around.width - width - 6))}px`;
  callout.style.top = `${(down + 20 + height > innerHeight ? down - 20 - height : down + 20) - around.top}px`;
}

for (const type of ["pointerdown", "keydown", "resize"]) addEventListener(type, () => callout.remove(), true);
