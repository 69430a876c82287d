// This phone's credentials: trading a pairing code for them, and keeping them.

const KEY = "tocsin-phone";
const byId = (id) => document.getElementById(id);

export function storedCredentials() {
  try {
    return JSON.parse(localStorage.getItem(KEY));
  } catch {
    return null;
  }
}

/** Store what a keypad has learnt, unless the phone has been paired again since it was opened. */
export function updateCredentials(credentials) {
  if (storedCredentials()?.secret === credentials.secret) localStorage.setItem(KEY, JSON.stringify(credentials));
}

async function pair(code) {
  try {
    localStorage.setItem("tocsin-paired", "just now"); // before the code is used up
  } catch {
    return "This browser stores nothing. Leave its private mode, and try again.";
  }
  try {
    const reply = await fetch("/api/pair", { method: "POST", body: JSON.stringify({ code }), signal: AbortSignal.timeout(10_000) });
    const said = await reply.json();
    if (!reply.ok) return `Not paired: ${said.error}.`;
    localStorage.setItem(KEY, JSON.stringify(said));
  } catch {
    return "Not paired: the alarm does not answer. Is this phone on the home's Wi-Fi?";
  }
  location.reload();
  return "";
}

/** Set up the form, and use the code in the address if there is one. True if there was. */
export function offerPairing() {
  const [code, field] = [location.hash.slice(1), byId("pairing-code")];
  history.replaceState(null, "", location.pathname);
  addEventListener("hashchange", () => location.reload());
  // Another tab may pair the phone again.
  const secret = storedCredentials()?.secret;
  addEventListener("storage", () => storedCredentials()?.secret === secret || location.reload());
  byId("pair").addEventListener("submit", async (event) => {
    event.preventDefault();
    byId("pairing-answer").textContent = await pair(field.value);
  });
  // An iPhone's home-screen app shares no storage with Safari, so the code is saved for the app.
  if (navigator.standalone === false) {
    byId("noted").textContent = code || "the one that tocsin pair shows";
    [byId("iphone").hidden, byId("pair").hidden] = [false, true];
  } else if (code) {
    field.value = code;
    byId("pair").requestSubmit();
  }
  return Boolean(code);
}
