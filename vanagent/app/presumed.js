// Presumed deliveries: those that the reader did not see, and that must never look as if it had.

import { h, icon } from "./dom.js";
import { t, tag } from "./words.js";

export function presumedAt(van, stopId) {
  const presumed = van.sections.cargo?.presumed ?? [];
  return van.place(stopId)?.deliver?.filter((epc) => presumed.includes(epc)) ?? [];
}

export function presumedRow(van, title, epcs) {
  return epcs.length > 0 && h(
    "li.presumed",
    icon("question"),
    h(
      "div",
      title && h("strong", title),
      h("em", t("not_seen", { count: epcs.length })),
      h("span.chips", epcs.map((epc) => h("code", tag(epc, van)))),
    ),
  );
}

export function presumedNotice(van) {
  const row = presumedRow(van, null, van.sections.now.at.flatMap((place) => presumedAt(van, place.id)));
  return row && h("section", h("ul", row));
}
