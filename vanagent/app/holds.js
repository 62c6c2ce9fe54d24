// Holds: the containers that must not be delivered, and why.

import { h, icon } from "./dom.js";
import { t, tag } from "./words.js";

export function holdOf(van, epc) {
  return van.sections.cargo?.held?.find((hold) => hold.epc === epc);
}

// A recall holds many containers for one reason, which the driver should have to read only once.
export function byReason(van, items) {
  const groups = new Map();
  for (const { epc, held } of items.filter((item) => item.held)) {
    const key = `${held.cause} ${held.reason}`;
    if (!groups.has(key)) groups.set(key, { ...held, tags: [] });
    groups.get(key).tags.push(tag(epc, van));
  }
  return [...groups.values()];
}

// The reason is not the app's own words, so it stands apart from them and cannot pass for an instruction.
export function why({ cause, reason }) {
  return h("p.why", `${t(`held.${cause}`)}: `, h(cause === "plan" ? "q" : "span", { dir: "auto" }, reason));
}

export function keepNotice(van) {
  const { keep = [], to_keep: count = 0 } = van.sections.now;
  return keep.length > 0 && h(
    "section.keep",
    h("h2", icon("lock"), t("keep")),
    byReason(van, keep).map((group) => [h("span.chips", group.tags.map((each) => h("code", each))), why(group)]),
    count > keep.length && h("p", t("more", { count: count - keep.length })),
  );
}

export function heldRows(van) {
  const held = van.sections.cargo.held ?? [];
  return byReason(van, held.map((hold) => ({ epc: hold.epc, held: hold }))).map((group) =>
    h("li", icon("lock"), h("div", h("span.chips", group.tags.map((each) => h("code.held", each))), why(group))),
  );
}
