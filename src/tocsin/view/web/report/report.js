// Starts the report.

async function start() {
  const data = JSON.parse(byId("data").textContent);
  const observers = data.inputs.map((facts) => facts.observers);
  const circuits = await Promise.all(data.circuits.map((circuit) => loadCircuit({ ...circuit, observers })));
  drawLegend(document);
  const address = new Address();
  const trial = new Trial(data, circuits, address.empty ? data.opening : scenarioIn(address, data));
  if (address.empty && data.opening.round !== null) trial.playback.show(data.opening.round);
  zoomTogether(byId("trial-zoom"), trial.maps);
  zoomTogether(byId("routes-zoom"), [routeMap(data, circuits[1])]);
  byId("links").onchange = ({ target }) => byId("trial").classList.toggle("unlinked", !target.checked);
  const controls = ["fault", "beyond", "input", "links", "trial-zoom", "routes-zoom"];
  address.follow(trial.playback, controls, () => scenarioPairs(trial));
  document.querySelector("main").removeAttribute("aria-busy");
}

start().catch((error) => {
  byId("notice").textContent = `This browser cannot run the maps: ${error.message}`;
  throw error;
});
