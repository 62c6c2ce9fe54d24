// The link by HTTP on the van's own Wi-Fi.

import { sleep, stored } from "./dom.js";

const RETRY_MS = 1000;

export class HotspotLink {
  relays = false;
  trouble = "wifi";
  #van;
  #abort = new AbortController();

  constructor(van) {
    this.#van = van;
    addEventListener("hashchange", () => this.restart());
    this.#follow();
  }

  // The van repeats what it has taken, so a send that fails is noticed and made again.
  send(message) {
    fetch("link", { method: "POST", headers: this.#headers(), body: JSON.stringify(message) }).catch(() => {});
  }

  restart() {
    this.#abort.abort();
  }

  #headers() {
    const token = location.hash.slice(1);
    if (token) stored.set("token", token);
    return { Authorization: `Bearer ${token || stored.get("token")}` };
  }

  async #follow() {
    for (;;) {
      this.#abort = new AbortController();
      this.trouble = await this.#listen().catch(() => "wifi");
      this.#van.lost();
      await sleep(RETRY_MS);
    }
  }

  async #listen() {
    const response = await fetch("link", { headers: this.#headers(), signal: this.#abort.signal });
    if (response.status === 401) return "token";
    const reader = response.body.getReader(), decoder = new TextDecoder();
    for (let rest = ""; ; ) {
      const { value, done } = await reader.read();
      if (done) return "wifi";
      const events = (rest + decoder.decode(value, { stream: true })).split("\n\n");
      rest = events.pop();
      for (const event of events) this.#van.take(event.slice("data: ".length));
    }
  }
}
