// What the phone knows of the van, and the reports that the van has yet to take.

import { stored } from "./dom.js";

const VERSION = 1;
const SILENT_MS = 10000;
const RESEND_MS = 4000;
const KEPT = ["plan", "route", "cargo", "incidents"]; // Still of use with no link. The light is not.

export class Van {
  hello = JSON.stringify({ v: VERSION, type: "hello" });
  link = null;
  name = stored.get("van");
  sections = Object.fromEntries(KEPT.map((name) => [name, stored.get(name)]));
  reports = stored.get("reports") ?? [];
  outdated = false;
  #onChange;
  #heardMs = 0;
  #sentMs = 0;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  get isLinked() {
    return Boolean(this.sections.now);
  }

  // Those made for another van wait until the phone is back in it.
  get ownReports() {
    return this.reports.filter((report) => report.van === this.name);
  }

  place(id) {
    const plan = this.sections.plan;
    return plan?.depot?.id === id ? plan.depot : plan?.stops.find((stop) => stop.id === id);
  }

  stopOf(epc) {
    return this.sections.plan?.stops.find((stop) => stop.deliver.includes(epc));
  }

  take(text) {
    const message = JSON.parse(text);
    this.#heardMs = Date.now();
    this.outdated = message.v !== VERSION;
    if (this.outdated) this.sections.now = null;
    else if (message.type === "hello") this.#greet(message.van);
    else if (message.type === "reports") this.#settle(message.taken);
    else this.sections[message.type] = message;
    this.#onChange();
    if (!this.outdated && KEPT.includes(message.type)) stored.set(message.type, message);
    return message;
  }

  lost() {
    this.sections.now = this.sections.office = null;
    this.#heardMs = 0;
    this.#onChange();
  }

  send(type, fields) {
    this.link.send({ v: VERSION, type, ...fields });
  }

  report(fields) {
    const id = [...crypto.getRandomValues(new Uint32Array(3))].map((part) => part.toString(36)).join("-");
    this.#keep([...this.reports, { ...fields, id, van: this.name, plan: this.sections.plan?.id ?? null }]);
    this.#sentMs = 0;
    this.step();
    this.#onChange();
  }

  dismiss(id) {
    this.#keep(this.reports.filter((report) => report.id !== id));
    this.#onChange();
  }

  // Call it every second.
  step() {
    if (this.#heardMs && Date.now() - this.#heardMs > SILENT_MS) {
      this.lost();
      this.link.restart();
    }
    // One at a time, so that the van takes them in the order in which they were made.
    const next = this.ownReports.find((report) => !report.refused);
    if (next && this.isLinked && Date.now() - this.#sentMs > RESEND_MS) {
      this.#sentMs = Date.now();
      this.send("report", next);
    }
  }

  #greet(name) {
    if (name !== this.name) this.sections = {};
    this.name = name;
    this.#sentMs = 0;
    stored.set("van", name);
  }

  #settle(taken) {
    if (!this.reports.some((report) => report.id in taken && !report.refused)) return;
    const left = this.reports.filter((report) => taken[report.id] !== null);
    this.#keep(left.map((report) => (taken[report.id] ? { ...report, refused: true } : report)));
    this.#sentMs = 0;
    this.step();
  }

  #keep(reports) {
    this.reports = reports;
    stored.set("reports", reports);
  }
}
