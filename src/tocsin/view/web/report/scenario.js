// A trial's scenario as the pairs of an address, by name, and back. Needs address.js and map.js.

function intruderAt(scene, x, y) {
  if (!shapeHolds(scene.floor, x, y)) return undefined;
  return { x, y, zones: where(scene.zones, (zone) => shapeHolds(zone, x, y)) };
}

function scenarioPairs({ scene, intruders, inputs, singles, faults }) {
  return [
    ...intruders.map(({ x, y }) => ["intruder", `${x},${y}`]),
    ...[...inputs].map((input) => ["true", scene.inputs[input]]),
    ...singles.flatMap((own, input) => [...own].map(([agent, value]) =>
      [value ? "tripped" : "quiet", `${scene.inputs[input]}@${scene.agents[agent]}`])),
    ...[...faults].map(([agent, kind]) => ["faulty", `${scene.agents[agent]}:${kind}`]),
  ];
}

/** In the form of `data.opening`. */
function scenarioIn(address, data) {
  const { scene } = data;
  const sensors = new Map(data.inputs.flatMap(({ observers }, input) =>
    observers.map((agent) => [`${scene.inputs[input]}@${scene.agents[agent]}`, [input, agent]])));
  const sensor = (value) => (text) => sensors.get(text)?.concat(value);
  const fault = (text) => {
    const [, name, kind] = text.match(/^(.*):(.*)$/s) ?? [];
    const agent = position(scene.agents, name);
    return agent !== undefined && Object.hasOwn(data.faults, kind) ? [agent, kind] : undefined;
  };
  // One that the page opens with has its zones from the exact outlines.
  const intruder = (text) => data.opening.intruders.find(({ x, y }) => text === `${x},${y}`)
    ?? (/^[^,\s]+,[^,\s]+$/.test(text) ? intruderAt(scene, ...text.split(",").map(Number)) : undefined);
  return {
    intruders: address.take("intruder", intruder),
    inputs: address.take("true", (text) => position(scene.inputs, text)),
    sensors: [...address.take("tripped", sensor(1)), ...address.take("quiet", sensor(0))],
    faults: address.take("faulty", fault),
  };
}
