// The panel's state in the household's words.

const plain = (name) => name.replaceAll("_", " ");
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const areaName = ({ name }) => capital(plain(name)) || "House";
const listing = (names) => new Intl.ListFormat("en-GB").format(names.map(plain));
const causedBy = (zones) => (zones?.length ? `${capital(listing(zones))}. ` : "");

/** An order's number is the time at which it was given, unless a clock was wrong. */
function givenBy(verb, order) {
  if (!order?.who) return "";
  const ago = Date.now() - order.number;
  const day = ago > 12 * 3600e3 ? { weekday: "long" } : {};
  const time = new Date(order.number).toLocaleString([], { ...day, hour: "numeric", minute: "2-digit" });
  return `${verb} by ${order.who}${-60e3 < ago && ago < 6 * 86400e3 ? `, ${time}` : ""}.`;
}

/** An area's word, the name of its colour, and a sentence. */
export function describe({ state, causes, order }) {
  const cause = causedBy(causes);
  if (!state) return ["Unknown", "unknown", "Too few nodes answer alike. The alarm may be armed."];
  if (state === "disarmed") return ["Disarmed", "disarmed", givenBy("Disarmed", order)];
  if (state === "arming") return ["Arming", "waiting", givenBy("Armed", order)];
  if (state === "pending") return ["Entry", "waiting", `${cause}Disarm now.`];
  if (state === "triggered") return ["Alarm", "alarm", cause];
  return ["Armed", "armed", `${capital(state.replace("armed_", ""))}. ${givenBy("Armed", order)}`];
}

export function describeFire({ fire, hushed }) {
  const advice = hushed ? "The siren is hushed, and sounds again if this lasts." : "Get everyone out.";
  return ["Fire", "alarm", causedBy(fire) + advice];
}

export function describeZones({ open = [], unknown = [], bypassed = [] }) {
  const lists = [["Open", open], ["Not reporting", unknown], ["Not watched", bypassed]];
  return lists.filter(([, zones]) => zones.length).map(([title, zones]) => `${title}: ${listing(zones)}.`).join(" ");
}

export const sentence = (text) => `${capital(plain(text).replaceAll("`", ""))}.`;
