// Starts the report.

/** Let a menu magnify some maps, which then scroll together. */
function zoomTogether(menu, maps) {
  menu.onchange = () => maps.forEach((map) => map.setZoom(Number(menu.value)));
  for (const { frame } of maps) {
    frame.onscroll = () => {
      for (const other of maps) other.frame.scrollTo(frame.scrollLeft, frame.scrollTop);
    };
  }
}

async function start() {
  const data = JSON.parse(byId("data").textContent);
  const circuits = await Promise.all(data.circuits.map(loadCircuit));
  drawLegend(document);
  const trial = new Trial(data, circuits);
  zoomTogether(byId("trial-zoom"), trial.maps);
  zoomTogether(byId("routes-zoom"), [routeMap(data, circuits[1])]);
  byId("links").onchange = ({ target }) => byId("trial").classList.toggle("unlinked", !target.checked);
  document.querySelector("main").removeAttribute("aria-busy");
}

start().catch((error) => {
  byId("notice").textContent = `This browser cannot run the maps: ${error.message}`;
  throw error;
});
