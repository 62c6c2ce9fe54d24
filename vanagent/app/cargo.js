// Cargo: what is to move here, what is held or aboard, and what was collected or only presumed delivered.

import { spoiltNotice, thermometers } from "./cold.js";
import { h, icon, section } from "./dom.js";
import { heldRows, holdOf } from "./holds.js";
import { presumedAt, presumedRow } from "./presumed.js";
import { t, tag } from "./words.js";

export function cargoScreen(van) {
  const cargo = van.sections.cargo;
  if (!cargo) return h("p.quiet", t("no_plan"));
  const chip = (epc) => {
    const label = [tag(epc, van), cargo.by_word.includes(epc) && ` (${t("by_word")})`];
    return holdOf(van, epc) ? h("code.held", icon("lock"), label, ` (${t("is_held")})`) : h("code", label);
  };
  const row = (name, epcs) => epcs.length > 0 && h("li", h("div", h("strong", name), h("span.chips", epcs.map(chip))));
  const stops = van.sections.plan?.stops ?? [];
  const byStop = (epcs) => [
    ...stops.map((stop) => row(stop.name, stop.deliver.filter((epc) => epcs.includes(epc)))),
    row(t("not_in_plan"), epcs.filter((epc) => !van.stopOf(epc))),
  ];
  const part = (name, rows = byStop(cargo[name])) => section(`${t(name)} (${cargo[name]?.length})`, rows.filter(Boolean));
  const parts = [
    part("to_unload"),
    part("to_load"),
    part("held", heldRows(van)),
    part("aboard"),
    part("collected", [row(t("empties"), cargo.collected)]),
    part("presumed", stops.map((stop) => presumedRow(van, stop.name, presumedAt(van, stop.id)))),
  ];
  return [spoiltNotice(van, cargo.held?.map((hold) => hold.epc) ?? []), thermometers(van), parts.some(Boolean) ? parts : h("p.quiet", t("empty_van"))];
}
