// The phone as the issuer of one order: offers, signatures, and receipts for the stored order.
// It checks no signature. It builds only on what enough keepers say, and each keeper checks all.

import { listOf, newId, pause } from "./keepers.js";

const MS_TO_OBEY = 15_000;
const MS_FOR_OFFERS = 5000;
/** How long it waits for the other keepers, once enough have answered. */
const MS_OF_PATIENCE = 500;
/** How often one keeper can make it write its order again. */
const REDRAFTS = 3;
/** The most by which a number may pass the last, and the characters that a list may take. */
const HALF_STEP = 2 ** 41;
const ROOM = 4000;

/** An order's text is plain ASCII. */
const toText = (value) => JSON.stringify(value).replace(/[^ -~]/g, (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, "0")}`);

/** All that any keeper names. The shortest lists go in first, so that a liar's crowds none out. */
function union(lists) {
  const found = new Set();
  let room = ROOM;
  const texts = lists.map((list) => listOf(list).filter((name) => typeof name === "string" && !/\p{C}/u.test(name)));
  for (const name of texts.sort((a, b) => toText(a).length - toText(b).length).flat()) {
    const size = toText(name).length + 1;
    if (found.has(name) || size > room) continue;
    found.add(name);
    room -= size;
  }
  return [...found];
}

function latestOrder({ certificates }) {
  try {
    return JSON.parse(certificates.at(-1).text);
  } catch {
    return undefined;
  }
}

/** Gives `ok` once enough keepers have the order on their disks. Otherwise `error` says why, and
 * `zones` are those in the way; `unsure` means that the order may have been made all the same. */
export async function issue(keepers, { command, area, force = false, code }) {
  const id = newId();
  const mode = command === "disarm" ? undefined : command.replace("arm_", "");
  const [offers, refusals, stored] = [new Map(), new Map(), new Set()];
  /** For each keeper, how many requests it has yet to answer, and how often it has objected. */
  const [waiting, objections] = [new Map(), new Map()];
  /** The draft, with the signatures that it has, the keepers that were asked, and their objections. */
  let draft;
  let [sentSigned, over] = [false, false];
  let wake;

  async function send(name, body, take) {
    waiting.set(name, (waiting.get(name) ?? 0) + 1);
    const answer = await keepers.ask(name, "/api/order", MS_TO_OBEY, body);
    waiting.set(name, waiting.get(name) - 1);
    if (answer?.status === 200) take(answer.said);
    else if (answer) refusals.set(name, answer);
    if (!over) advance(false);
    wake();
  }

  function write() {
    const all = (key) => [...offers.values()].map((offer) => offer[key]);
    const whole = (key) => keepers.attested(all(key).filter(Number.isSafeInteger));
    const [least, since] = [whole("least"), whole("since")];
    const who = keepers.agreed(all("who").map((one) => one ?? null));
    if (least === undefined || since === undefined || who === undefined) return;
    const number = Math.max(Math.min(Date.now(), least + HALF_STEP - 1), least, (draft?.number ?? 0) + 1);
    const latest = keepers.agreed([...offers.values()].map(latestOrder));
    const order = { number, since: mode ? Math.min(since, number - 1) : number, mode, area, who, id };
    order.bypass = mode ? union([...(force ? all("bypass") : []), latest?.mode === mode && latest.bypass]) : [];
    if (keepers.agreed(all("silences_nothing")) !== true) {
      [order.silence, order.hush] = [union(all("silence")), mode ? [] : union(all("hush"))];
    }
    draft = { number, text: toText(order), signatures: {}, asked: new Set(), committed: 0 };
  }

  function askToSign(name, own) {
    own.asked.add(name);
    send(name, { nonce: offers.get(name).nonce, draft: { text: own.text } }, (said) => {
      if (/^[0-9a-f]{128}$/.test(typeof said.signature === "string" && said.signature)) {
        own.signatures[keepers.credentials.keepers[name].key] = said.signature;
      } else if (typeof said.nonce === "string" && !said.done) {
        offers.set(name, said);
        objections.set(name, (objections.get(name) ?? 0) + 1);
        own.objected ||= objections.get(name) <= REDRAFTS;
      }
    });
  }

  function commit({ number, text, signatures }, names) {
    sentSigned = true;
    for (const name of names.filter((one) => !stored.has(one))) {
      send(name, { certificate: { text, signatures } }, (said) => said.stored === number && stored.add(name));
    }
  }

  const busy = () => [...waiting.values()].some(Boolean);

  function advance(hurried) {
    const count = Object.keys(draft?.signatures ?? {}).length;
    if (count >= keepers.enough) {
      // One of the signatures may be false, so the order is sent again with each that comes.
      if (count > draft.committed) commit(draft, keepers.names);
      // A keeper takes only a few commands at once, so one that is slow is not asked again.
      else if (hurried) commit(draft, keepers.names.filter((name) => !waiting.get(name)));
      draft.committed = count;
    }
    if (!draft || (draft.objected && (hurried || !busy()))) write();
    for (const name of draft ? offers.keys() : []) if (!draft.asked.has(name)) askToSign(name, draft);
  }

  const isFirm = ({ status }) => status !== 503;
  const firmRefusal = () => keepers.agreed([...refusals.values()].filter(isFirm).map(({ status }) => status));
  const began = performance.now();
  let hurryAt = began + MS_OF_PATIENCE;
  for (const name of keepers.names) {
    send(name, { command, id, area, force, code }, (said) => typeof said.nonce === "string" && offers.set(name, said));
  }
  while (stored.size < keepers.enough && busy() && (draft || !firmRefusal())) {
    if (performance.now() > began + (draft ? MS_TO_OBEY : MS_FOR_OFFERS)) break;
    await Promise.race([new Promise((resume) => (wake = resume)), pause(hurryAt - performance.now())]);
    if (performance.now() >= hurryAt) {
      hurryAt = performance.now() + MS_OF_PATIENCE;
      advance(true);
    }
  }
  over = true;
  if (stored.size >= keepers.enough) return { ok: true };
  if (sentSigned) return { unsure: true, error: "too few nodes have stored it" };
  if (!firmRefusal()) return { error: "too few nodes agreed to it" };
  // What fewer than enough keepers say may be a lie. Lockouts differ only by their seconds.
  const firm = [...refusals.values()].filter(({ status }) => status === firmRefusal()).map(({ said }) => said);
  const seconds = keepers.attested(firm.map((said) => said.seconds));
  const error = seconds ? `too many wrong codes; try again in ${seconds} s` : keepers.agreed(firm.map((said) => said.error));
  return { error: error ?? "the nodes refuse it, for different reasons", zones: keepers.common(firm.map((said) => said.zones)) };
}
