// Starts the playback page, and draws what the two rules share: places, links, sight and truth.

const data = JSON.parse(byId("data").textContent);
const { scene } = data;
const world = Object.fromEntries(Object.entries(data.world).map(([name, changes]) => [name, new Tape(changes)]));
const agents = scene.agents.length;
const ends = (cell) => [Math.floor(cell / agents), cell % agents];
const observes = (round, input, agent) => world.observers.get(round, input * agents + agent);
const inputNames = (inputs, most) => listing(inputs.map((input) => scene.inputs[input]), most);

/** Some links as flat pairs: those that go both ways, each once, and those that do not. */
function sortLinks(cells) {
  const all = new Set(cells);
  const mutual = ([a, b]) => all.has(b * agents + a);
  const pairs = cells.map(ends);
  return [pairs.filter((pair) => mutual(pair) && pair[0] < pair[1]), pairs.filter((pair) => !mutual(pair))];
}

function linkNews(round, value, verb) {
  const [both, oneWay] = sortLinks(round ? world.links.became(round, value) : []);
  const named = (sign) => (pair) => pair.map((agent) => scene.agents[agent]).join(sign);
  const links = [...both.map(named("–")), ...oneWay.map(named("→"))];
  return links.length ? ` ${verb}: ${links.length > 2 ? links.length : listing(links)}.` : "";
}

function drawWorld(round) {
  const at = world.at.first(round, 2 * agents);
  const [both, oneWay] = sortLinks(world.links.cells(round));
  const truth = world.truth.cells(round);
  const intruders = world.intruders.first(round, 1 + world.intruders.get(round, 0)).slice(1);
  const chosen = byId("input").value === "" ? [] : [Number(byId("input").value)];
  const observers = where(scene.agents, (_, agent) => chosen.some((input) => observes(round, input, agent)));
  for (const map of maps) {
    map.setPositions(at);
    map.setLinks(both.flat(), oneWay.flat());
    map.setZones("true", truth);
    map.setZones("chosen", chosen);
    map.setPoints("intruder", intruders);
    map.setPoints("observing", observers.flatMap((agent) => at.slice(2 * agent, 2 * agent + 2)));
  }
  const links = counted(both.length + oneWay.length, "link") + ".";
  const news = linkNews(round, 1, "New") + linkNews(round, 0, "Lost");
  byId("happening").textContent = `True: ${inputNames(truth, 3) || "no input"}. ${links}${news}`;
  const names = listing(observers.map((agent) => scene.agents[agent])) || "no agent";
  byId("watching").textContent = chosen.length ? `${inputNames(chosen)} is observed by ${names}.${count(round, ...chosen)}` : "";
}

/** What an input with `need` asks for, and which of its sensors are tripped. */
function count(round, input) {
  const tripped = scene.agents.filter((_, agent) => world.tripped.get(round, input * agents + agent));
  return data.quorums[input] && ` It needs ${data.quorums[input]}. Tripped: ${listing(tripped) || "none"}.`;
}

function verdict(run, round) {
  const agreed = run.disagreement.slice(1).filter((errors) => !errors).length;
  const share = `${agreed} of ${counted(run.last, "round")} agreed`;
  return run.error(round) ? ["bad", `✕ No agreement · ${share}`] : ["good", `✓ All agree · ${share}`];
}

function about(agent) {
  const seen = where(scene.inputs, (_, input) => observes(playback.round, input, agent));
  return `observes: ${inputNames(seen, 3) || "nothing"}`;
}

const maps = [...document.querySelectorAll(".rule")].map(
  (panel) =>
    new SiteMap(panel.querySelector(".holder"), scene, {
      label: panel.querySelector("h3").textContent,
      onFocus: (agent) => playback.attend(agent),
    }),
);
const playback = new Playback(scene, maps, { verdict, about, onRound: drawWorld });
drawLegend(document);
zoomTogether(byId("zoom"), maps);
byId("links").onchange = ({ target }) => byId("replay").classList.toggle("unlinked", !target.checked);
byId("input").value = data.input ?? data.world.truth.flat()[0] ?? where(data.quorums, Boolean)[0] ?? "";
if (byId("input").selectedIndex < 0) byId("input").value = "";
byId("input").onchange = () => playback.show(playback.round);
playback.load(data.runs.map((run) => new Recording(run, data.states, scene.inputs)));
new Address().follow(playback, ["input", "links", "zoom"]);
document.querySelector("main").removeAttribute("aria-busy");
