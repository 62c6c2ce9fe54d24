// Route: the stops ahead with their times, and what a replan changed.

import { h, icon, section } from "./dom.js";
import { holdOf } from "./holds.js";
import { presumedAt, presumedRow } from "./presumed.js";
import { t } from "./words.js";

export function navigationLink(selector, place, label) {
  const point = `${place.lat},${place.lon}`, isApple = /iPhone|iPad|Macintosh/.test(navigator.userAgent);
  const href = isApple ? `maps://?daddr=${point}` : `geo:${point}?q=${point}`;
  return h(selector, { href, "aria-label": t("navigate_to", { name: place.name }) }, icon("arrow"), label);
}

export function changes(van) {
  const route = van.sections.route, name = (item) => van.place(item.stop)?.name ?? item.stop;
  if (!route) return [];
  return [
    ...route.ahead.flatMap((item, index) => {
      if (item.fetch) return t("change.call", { name: name(route.ahead[index + 1]) });
      if (item.revisit.length === 0) return item.added ? t("change.added", { name: name(item) }) : [];
      if (index === 0) return t("change.revisit_next", { name: name(item) });
      return t("change.revisit", { name: name(item), before: name(route.ahead[index - 1]) });
    }),
    ...route.dropped.map((dropped) => t("change.dropped", { name: dropped })),
    ...(route.reordered ? [t("change.reordered")] : []),
  ];
}

export function changesNotice(van) {
  const lines = changes(van);
  return lines.length > 0 && h("div.notice", h("strong", t("changed")), lines.map((line) => h("p", line)));
}

export function routeScreen(van) {
  const { route, plan } = van.sections;
  if (!route?.back || !plan?.depot) return h("p.quiet", t("no_plan"));
  const row = (place, eta, detail, marks = []) =>
    h(
      marks.length > 0 ? "li.marked" : "li",
      h("time", eta),
      h("div", h("strong", place.name), h("small", detail), marks.map((mark) => h("em", mark))),
      navigationLink("a.button.square", place),
    );
  const ahead = route.ahead.map((item) => {
    const stop = van.place(item.stop), again = item.revisit.length > 0;
    if (item.fetch) return row(plan.depot, item.eta, t("count_to_load", { count: item.fetch }), [t("added")]);
    const held = stop?.deliver.filter((epc) => holdOf(van, epc)).length;
    const work = stop && [
      stop.deliver.length > held && t("containers", { count: stop.deliver.length - held }),
      held > 0 && t("count_held", { count: held }),
      stop.collect > 0 && t("count_to_collect", { count: stop.collect }),
    ];
    const detail = stop && [stop.town, ...(again ? [] : work)].filter(Boolean);
    const reasons = item.revisit.filter((kind) => kind !== "reported" || item.revisit.length === 1);
    const marks = [...reasons.map((kind) => t(`revisit.${kind}`)), ...(item.added ? [t("added")] : [])];
    return stop && row(stop, item.eta, detail.join(" · "), marks);
  });
  const done = route.done.map((id) => {
    const name = van.place(id)?.name ?? id;
    return presumedRow(van, name, presumedAt(van, id)) || h("li.done", icon("tick"), h("div", name));
  });
  return [
    changesNotice(van),
    section(t("ahead"), [...ahead, row(plan.depot, route.back, t("back_at_depot"))]),
    section(t("done"), done),
  ];
}
