// A page's state after the # of its address, so that a reload or a link shows the same. Needs dom.js.

class Address {
  /** The parts of the address that the page could not use. */
  skipped = [];
  #given = new URLSearchParams(Address.#holdsState() ? location.hash.slice(1) : "");
  #taken = new Set();

  /** As opposed to nothing, or to the name of a section. */
  static #holdsState() {
    return location.hash.includes("=");
  }

  get empty() {
    return !this.#given.toString();
  }

  /** What `read` makes of each value of a key. It returns undefined for one that it cannot use. */
  take(key, read) {
    this.#taken.add(key);
    return this.#given.getAll(key).flatMap((text) => {
      const value = read(text);
      if (value === undefined) this.skipped.push(`${key}=${text}`);
      return value === undefined ? [] : [value];
    });
  }

  /**
   * Set the round and `controls`, the ids of menus and tick boxes, from the address.
   * From then on, write them and the pairs of `more()` to it whenever they change.
   */
  follow(playback, controls, more = () => []) {
    const shown = (control) => control.selectedOptions?.[0]?.dataset.name ?? (control.options ? control.value : String(Number(control.checked)));
    for (const id of controls) {
      const control = byId(id);
      const choices = control.options ? [...control.options].map((option) => option.dataset.name ?? option.value) : ["0", "1"];
      for (const at of this.take(id, (text) => position(choices, text))) {
        control[control.options ? "selectedIndex" : "checked"] = at;
        control.dispatchEvent(new Event("change"));
      }
    }
    for (const round of this.take("round", (text) => (/^\d+$/.test(text) ? Number(text) : undefined))) playback.show(round);
    for (const key of new Set(this.#given.keys())) if (!this.#taken.has(key)) this.take(key, () => undefined);
    if (this.skipped.length) {
      const words = `The address has parts that do not fit this site, and were skipped: ${listing(this.skipped, 5)}.`;
      document.querySelector("header").append(html("p", { class: "warning", role: "alert" }, words));
    }

    const escaped = (text) => encodeURIComponent(text).replace(/%(2C|3A|40)/g, decodeURIComponent);
    const state = () => [...more(), ["round", playback.round], ...controls.map((id) => [id, shown(byId(id))])]
      .map(([key, value]) => `${key}=${escaped(value)}`).join("&");
    let written = state();
    const write = () => {
      try {
        history.replaceState(null, "", `#${(written = state())}`);
      } catch {
        // A page in a sandboxed frame has no address of its own.
      }
    };
    const update = () => state() === written || write();
    for (const type of ["change", "click", "keydown"]) addEventListener(type, update);
    playback.onShown = update;
    addEventListener("hashchange", () => (Address.#holdsState() ? location.reload() : write()));
  }
}

/** Where an item is in a list; undefined if it is not. */
function position(list, item) {
  return list.includes(item) ? list.indexOf(item) : undefined;
}
