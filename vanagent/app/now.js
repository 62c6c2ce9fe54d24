// Now: what the light means, and what to do.

import { spoiltNotice, thermometers } from "./cold.js";
import { openReport } from "./dialogs.js";
import { h, icon } from "./dom.js";
import { changesNotice, navigationLink } from "./route.js";
import { t, tag } from "./words.js";

// Each state has a shape and words of its own, besides its colour.
export function verdict(van) {
  const now = van.sections.now;
  if (!now) {
    const trouble = van.outdated ? "outdated" : van.link.trouble;
    return { look: "grey", shape: "unlinked", title: t("unlinked"), lines: [t(`trouble.${trouble}`), t("trust_lights")] };
  }
  const work = [
    now.to_unload > 0 && t("count_to_unload", { count: now.to_unload }),
    now.to_load > 0 && t("count_to_load", { count: now.to_load }),
  ].filter(Boolean);
  switch (now.light) {
    case "red":
      return { look: "red", shape: "stop", title: t("red", { count: now.wrong }), lines: mistakes(van, now) };
    case "green":
      return { look: "green", shape: "tick", title: t("green"), lines: [t("drive_on")] };
    case "undone":
      return { look: "amber", shape: "warning", title: t("undone"), lines: work };
    case "fault": {
      const devices = now.faults.map((device) => t(`device.${device}`));
      return { look: "amber", shape: "warning", title: t("fault"), lines: [...devices, t("check_by_hand")] };
    }
  }
  if (!now.plan) return { look: "plain", shape: "box", title: t("no_plan"), lines: [t("no_plan_advice")] };
  if (now.at.length > 0) {
    return { look: "plain", shape: "box", title: t("working"), lines: work.length > 0 ? work : [t("checking")] };
  }
  return { look: "plain", shape: "arrow", title: t(now.driving ? "driving" : "halted"), lines: [] };
}

function mistakes(van, now) {
  const lines = [
    ...now.put_back.map((item) => t(item.for ? "put_back_for" : "put_back_empty", { tag: tag(item.epc, van), name: item.for })),
    ...now.take_off.map((item) => t("take_off", { tag: tag(item.epc, van) })),
  ];
  return now.wrong > lines.length ? [...lines, t("more", { count: now.wrong - lines.length })] : lines;
}

export function nowScreen(van) {
  const { look, shape, title, lines } = verdict(van), now = van.sections.now;
  const panel = h(
    `div.verdict.${look}`,
    now?.at.length > 0 && h("p.place", now.at.map((place) => place.name).join(" + ")),
    icon(shape),
    h("h1", title),
    lines.map((line) => h("p", line)),
  );
  if (!now) {
    const canChoose = van.link.choose && van.link.trouble !== "no_bluetooth";
    return [panel, canChoose && h("button.primary", { onclick: () => van.link.choose() }, t("connect"))];
  }
  const isOut = van.sections.cargo?.temperatures?.some((reading) => reading.out);
  const notices = [spoiltNotice(van), isOut && thermometers(van), changesNotice(van)];
  if (look === "red" && isReported(van, now)) {
    return [panel, h("p.quiet", t("is_reported")), notices, nextStop(van)];
  }
  if (look === "red" || now.light === "undone") {
    return [panel, h("button", { onclick: () => openReport(van) }, t("cannot_fix")), notices];
  }
  return [panel, notices, (look === "green" || now.at.length === 0) && nextStop(van)];
}

function isReported(van, now) {
  const open = van.sections.incidents?.incidents.filter((incident) => incident.status === "open") ?? [];
  return [...now.put_back, ...now.take_off].every((item) => open.some((incident) => incident.epc === item.epc));
}

function nextStop(van) {
  const { route, plan } = van.sections, first = route?.ahead[0];
  const place = first ? van.place(first.stop) : route?.back && plan?.depot;
  return place && [
    h("div.next", h("small", t("next")), h("strong", place.name), h("time", first?.eta ?? route.back)),
    navigationLink("a.button.primary", place, t("navigate")),
  ];
}
