// The question "Which stop is this?". It is part of the screen and never a dialog, which could cover a red.

import { h, stored } from "./dom.js";
import { t } from "./words.js";

let dismissed = stored.get("dismissed"), widened = null;

const visitOf = (van) => `${van.name} ${van.sections.now.plan} ${van.sections.now.visit}`;

export function isAsking(van) {
  const now = van.sections.now;
  const isAnswer = (report) => report.reason === "here" && report.visit === now.visit && !report.refused;
  return now?.ask?.length > 0 && dismissed !== visitOf(van) && !van.ownReports.some(isAnswer);
}

export function question(van, redraw) {
  if (!isAsking(van)) return null;
  const { now, route, plan } = van.sections, visit = visitOf(van);
  // With no fix the van's guesses are only the next few stops, and the driver may serve them in any order.
  const isOther = (stop) => route?.ahead.some((item) => item.stop === stop.id) && !now.ask.some(({ id }) => id === stop.id);
  const others = now.has_fix ? [] : (plan?.stops.filter(isOther) ?? []);
  const choice = (stop) =>
    h("button.primary", { onclick: () => van.report({ reason: "here", stop: stop.id, visit: now.visit }) }, h("span", stop.name));
  const widen = () => ((widened = visit), redraw());
  const dismiss = () => (stored.set("dismissed", (dismissed = visit)), redraw());
  return h(
    "section.question",
    h("h2", t("which_stop")),
    !now.has_fix && h("p.quiet", t("no_fix")),
    now.ask.map(choice),
    widened === visit ? others.map(choice) : others.length > 0 && h("button", { onclick: widen }, t("another_stop")),
    h("button", { onclick: dismiss }, t("none_of_these")),
  );
}
