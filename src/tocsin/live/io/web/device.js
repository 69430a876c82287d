// The phone's own loudspeaker and screen, and the two settings for them.

const byId = (id) => document.getElementById(id);
let audio, wakeLock;

/** Browsers let a page sound only after it has been touched. */
function allowSound() {
  audio ??= new AudioContext();
  audio.resume();
}

/** Play each pitch in turn. */
export function beep(pitches, seconds) {
  if (!byId("sound").checked) return;
  byId("tap").hidden = audio?.state === "running";
  if (audio?.state !== "running") return;
  for (const [place, pitch] of pitches.entries()) {
    const [tone, start] = [new OscillatorNode(audio, { frequency: pitch }), audio.currentTime + place * seconds];
    tone.connect(new GainNode(audio, { gain: 0.3 })).connect(audio.destination);
    tone.start(start);
    tone.stop(start + seconds);
  }
}

/** A browser lets go of the lock whenever the page is hidden. */
async function keepAwake() {
  await wakeLock?.release();
  if (byId("awake").checked && !document.hidden) wakeLock = await navigator.wakeLock?.request("screen").catch(() => null);
}

export function setUpDevice() {
  for (const [id, usual] of [["sound", "true"], ["awake", "false"]]) {
    byId(id).checked = (localStorage.getItem(`tocsin-${id}`) ?? usual) === "true";
    byId(id).addEventListener("change", () => localStorage.setItem(`tocsin-${id}`, byId(id).checked));
  }
  byId("awake").parentElement.hidden = !navigator.wakeLock;
  byId("awake").addEventListener("change", keepAwake);
  document.addEventListener("visibilitychange", keepAwake);
  for (const type of ["click", "keydown"]) addEventListener(type, allowSound);
  keepAwake();
  navigator.storage?.persist?.().catch(() => {});
}
