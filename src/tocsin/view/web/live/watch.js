// Asking the agent that served this page for its status, over and over.

const MS_BETWEEN_QUESTIONS = 400;

/** Move the token from the address bar to this tab's storage, where a reload can find it. */
function takeToken() {
  const token = new URLSearchParams(location.search).get("token") ?? "";
  try {
    sessionStorage.setItem("tocsin-token", token);
  } catch {
    // With storage switched off, the page works until it is reloaded.
  }
  history.replaceState(null, "", location.pathname);
  return token;
}

const token = takeToken();

function askAgent(path, msToAnswer, options = {}) {
  const headers = { Authorization: `Bearer ${token}` };
  return fetch(path, { ...options, headers, signal: AbortSignal.timeout(msToAnswer) });
}

/** Call `onStatus(status)` with each answer, and `onLost("silent" or "refused")` for each lack. */
async function watch(onStatus, onLost, msToAnswer) {
  let plan;
  let answeredAt = Date.now();
  // Timers stop in a hidden tab and on a sleeping device, so what is shown may be old on return.
  const checkAge = () => {
    if (Date.now() - answeredAt > MS_BETWEEN_QUESTIONS + msToAnswer) onLost("silent");
  };
  document.addEventListener("visibilitychange", checkAge);
  for (;;) {
    try {
      const reply = await askAgent("/api/status", msToAnswer);
      if (reply.ok) {
        const status = await reply.json();
        // Another plan may come with another map.
        if (status.plan && (plan ??= status.plan) !== status.plan) {
          return location.replace(`/?${new URLSearchParams({ token })}`);
        }
        answeredAt = Date.now();
        onStatus(status);
      } else onLost(reply.status === 401 ? "refused" : "silent");
    } catch {
      onLost("silent");
    }
    await new Promise((resume) => setTimeout(resume, MS_BETWEEN_QUESTIONS));
  }
}
