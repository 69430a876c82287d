// Making elements and phrases. Text only ever goes in as text nodes, never as markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const byId = (id) => document.getElementById(id);

/** The positions in `list` whose items pass `test`. */
function where(list, test) {
  const found = [];
  for (let index = 0; index < list.length; index++) if (test(list[index], index)) found.push(index);
  return found;
}

function counted(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

function listing(names, most = 8) {
  if (names.length > most + 1) names = [...names.slice(0, most), `${names.length - most} more`];
  return names.length < 2 ? names.join("") : `${names.slice(0, -1).join(", ")} and ${names.at(-1)}`;
}
