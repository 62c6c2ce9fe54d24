// Cargo: what is to move here, what is aboard, and what was collected.

import { spoiltNotice, thermometers } from "./cold.js";
import { h, section } from "./dom.js";
import { t, tag } from "./words.js";

export function cargoScreen(van) {
  const cargo = van.sections.cargo;
  if (!cargo) return h("p.quiet", t("no_plan"));
  const chips = (epcs) =>
    h("span.chips", epcs.map((epc) => h("code", tag(epc, van), cargo.by_word.includes(epc) && ` (${t("by_word")})`)));
  const row = (name, epcs) => epcs.length > 0 && h("li", h("div", h("strong", name), chips(epcs)));
  const byStop = (epcs) => [
    ...(van.sections.plan?.stops ?? []).map((stop) => row(stop.name, stop.deliver.filter((epc) => epcs.includes(epc)))),
    row(t("not_in_plan"), epcs.filter((epc) => !van.stopOf(epc))),
  ];
  const part = (name, rows = byStop(cargo[name])) => section(`${t(name)} (${cargo[name].length})`, rows.filter(Boolean));
  const parts = [part("to_unload"), part("to_load"), part("aboard"), part("collected", [row(t("empties"), cargo.collected)])];
  return [spoiltNotice(van), thermometers(van), parts.some(Boolean) ? parts : h("p.quiet", t("empty_van"))];
}
