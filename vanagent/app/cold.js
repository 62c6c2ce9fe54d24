// The cold chain: the thermometers, and the containers that were out of their range for too long.

import { h, icon } from "./dom.js";
import { language, t, tag } from "./words.js";

export function spoiltNotice(van, saidElsewhere) {
  const spoilt = van.sections.cargo?.spoilt?.filter((epc) => !saidElsewhere.includes(epc)) ?? [];
  const line = (epc) => [tag(epc, van), van.stopOf(epc)?.name].filter(Boolean).join(" ");
  return spoilt.length > 0 && h(
    "div.notice",
    h("strong", t("kind.temperature")),
    spoilt.map((epc) => h("p", line(epc))),
    h("p", t("ask_first", { count: spoilt.length })),
  );
}

export function thermometers(van) {
  const readings = van.sections.cargo?.temperatures ?? [];
  const digits = { minimumFractionDigits: 1, maximumFractionDigits: 1 };
  const row = ({ name, celsius, out }) => h(
    out ? "li.marked" : "li",
    icon(out ? "warning" : "thermometer"),
    h("div", h("strong", name), out && h("em", t("out_of_range"))),
    h("time", celsius == null ? t("no_reading") : `${celsius.toLocaleString(language, digits)} °C`),
  );
  return readings.length > 0 && h("section", h("ul", readings.map(row)));
}
