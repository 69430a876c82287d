// The map of the plan: coverage, links, advice and, for a chosen input, its route and cuts.

function routeMap(data, circuit) {
  const { scene } = data;
  const menu = byId("input");
  const choose = (input) => {
    menu.value = input ?? "";
    show();
  };
  const map = new SiteMap(byId("routes-map"), scene, {
    label: "Coverage, links and routes",
    onPoint: scene.floor.length
      ? (x, y) => choose(where(scene.zones, (zone) => shapeHolds(zone, x, y))[0])
      : null,
  });
  map.setLines("proposed", data.advice);

  function show() {
    const input = menu.value === "" ? null : Number(menu.value);
    const facts = data.inputs[input];
    const route = circuit.routes[circuit.routeOf[input]];
    const role = (_, agent) => {
      const needs = among(circuit.needers[input], agent);
      if (needs && route?.estimate[agent] < 0) return "left-out";
      return facts?.observers.includes(agent) ? "observer" : needs ? "agent" : "bystander";
    };
    map.setStates(scene.agents.map(role));
    map.setZones("chosen", facts ? [input] : []);
    map.setLines("route", route ? routeHops(route) : []);
    map.setPoints("cut", (facts?.cut ?? []).flatMap((agent) => scene.at.slice(2 * agent, 2 * agent + 2)));
    map.root.classList.toggle("quiet", Boolean(route));
    const rows = facts ? routeFacts(facts, scene.agents, circuit.needers[input]).filter(([, text]) => text) : [];
    byId("route-facts").replaceChildren(...rows.flatMap(([term, text]) => [html("dt", {}, term), html("dd", {}, text)]));
  }

  menu.onchange = show;
  const leftOut = where(data.inputs, ({ reasons }) => reasons.length);
  choose(data.opening.input ?? data.opening.inputs[0] ?? data.opening.sensors[0]?.[0] ?? leftOut[0]);
  return map;
}

function routeFacts(facts, names, needers) {
  const named = (agents) => listing(agents.map((agent) => names[agent]), 20);
  const rows = [
    ["Area", facts.area && `${facts.area} m²`],
    ["Seen by", named(facts.observers) || "no agent"],
    ["Needs", facts.quorum],
    ["Tolerates", counted(facts.gamma, "faulty agent")],
  ];
  if (facts.served === undefined) return [...rows, ["Route", "None: no decision depends on it"]];
  return [
    ...rows,
    ["Needed by", needers && named([...needers])],
    ["Serves", `${facts.served} of ${counted(facts.needers, "agent")} in ${counted(facts.rounds, "round")}`],
    ["Costs", `${counted(facts.messages, "message")} a round`],
    ["On their own sensor alone", named(facts.alone)],
    ["In a cut", named(facts.cut)],
    ["Left out", facts.reasons.join("; ")],
  ];
}
