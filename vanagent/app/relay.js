// Carries sealed messages between a van with no modem and the office. The phone can read them, but not change them.

const AGAIN_MS = 15000;
const PATIENCE_MS = 20000;

export class Relay {
  #van;
  #posted = null;
  #postedMs = 0;
  #busy = false;

  constructor(van) {
    this.#van = van;
    addEventListener("online", () => (this.#posted = null));
  }

  async step() {
    const van = this.#van, offer = van.isLinked && van.link.relays && van.sections.office?.relay;
    if (!offer || this.#busy || (offer.sealed === this.#posted && Date.now() - this.#postedMs < AGAIN_MS)) return;
    [this.#busy, this.#posted, this.#postedMs] = [true, offer.sealed, Date.now()];
    try {
      const signal = AbortSignal.timeout(PATIENCE_MS);
      const response = await fetch(offer.url, { method: "POST", body: offer.sealed, credentials: "omit", signal });
      const lines = response.ok ? (await response.text()).split("\n") : [];
      for (const sealed of lines.filter(Boolean)) van.send("relay", { sealed });
    } catch {
      // The van keeps its events until the office has answered.
    } finally {
      this.#busy = false;
    }
  }
}
