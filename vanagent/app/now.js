// Now: what the light means, and what to do.

import { spoiltNotice, thermometers } from "./cold.js";
import { openReport } from "./dialogs.js";
import { h, icon } from "./dom.js";
import { byReason, keepNotice, why } from "./holds.js";
import { presumedNotice } from "./presumed.js";
import { isAsking, question } from "./question.js";
import { changesNotice, navigationLink } from "./route.js";
import { t, tag } from "./words.js";

// Each state has a shape and words of its own, besides its colour. A line is text, or a paragraph.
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
    case "red": {
      const areHeld = [...now.put_back, ...now.take_off].filter((item) => item.held).length === now.wrong;
      const title = t(areHeld ? "red_held" : "red", { count: now.wrong });
      return { look: "red", shape: "stop", title, lines: mistakes(van, now) };
    }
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
  const [out, into] = [now.put_back, now.take_off].map((items) => items.filter((item) => !item.held));
  // One line for each stop, so that a whole delivery leaves room for the question under it.
  const putBack = (name) => {
    const tags = out.filter((item) => item.for === name).map((item) => tag(item.epc, van));
    return t(name ? "put_back_for" : "put_back_empty", { tags: tags.join(", "), name, count: tags.length });
  };
  const held = (items, words) => byReason(van, items).flatMap((group) => [t(words, { tags: group.tags.join(", ") }), why(group)]);
  const unnamed = now.wrong - now.put_back.length - now.take_off.length;
  return [
    ...[...new Set(out.map((item) => item.for))].map(putBack),
    ...into.map((item) => t("take_off", { tag: tag(item.epc, van) })),
    ...held(now.put_back, "put_back_held"),
    ...held(now.take_off, "take_off_held"),
    ...(unnamed > 0 ? [t("more", { count: unnamed })] : []),
  ];
}

// A browser would break a line between a tag's dots and its digits.
function withWholeTags(line) {
  return line.split(/(…[0-9A-F]+[,:]?)/).map((part, index) => (index % 2 ? h("span.tag", part) : part));
}

// What the other screens show of this one, in a line.
export function headline(van) {
  const { look, shape, title } = verdict(van), count = van.sections.now?.to_keep;
  if (!van.isLinked) return { look, shape, title: t("stale") };
  if (look === "red") return { look, shape, title };
  if (look === "plain" && isAsking(van)) return { look, shape: "question", title: t("which_stop") };
  const also = isAsking(van) ? t("which_stop") : count > 0 && t("count_to_keep", { count });
  return { look, shape, title: also ? `${title}. ${also}` : title };
}

export function nowScreen(van, redraw) {
  const { look, shape, title, lines } = verdict(van), now = van.sections.now;
  const asked = question(van, redraw), cards = now ? [keepNotice(van), asked, presumedNotice(van)] : [];
  const panel = h(
    `div.verdict.${look}${cards.some(Boolean) ? ".compact" : ""}`,
    now?.at.length > 0 && h("p.place", now.at.map((place) => place.name).join(" + ")),
    icon(shape),
    h("h1", title),
    lines.map((line) => (line instanceof Node ? line : h("p", withWholeTags(line)))),
  );
  if (!now) {
    const canChoose = van.link.choose && van.link.trouble !== "no_bluetooth";
    return [panel, canChoose && h("button.primary", { onclick: () => van.link.choose() }, t("connect"))];
  }
  const isOut = van.sections.cargo?.temperatures?.some((reading) => reading.out);
  const notices = [spoiltNotice(van, now.keep?.map((item) => item.epc) ?? []), isOut && thermometers(van), changesNotice(van)];
  if (look === "red" && isReported(van, now)) {
    return [panel, cards, h("p.quiet", t("is_reported")), notices, nextStop(van)];
  }
  if (look === "red" || now.light === "undone") {
    return [panel, cards, h("button", { onclick: () => openReport(van) }, t("cannot_fix")), notices];
  }
  // A van that does not know where it is cannot say that there is nothing to do.
  if (asked && look === "plain" && now.at.length === 0) return [cards, notices];
  return [panel, cards, notices, (look === "green" || now.at.length === 0) && nextStop(van)];
}

function isReported(van, now) {
  const open = van.sections.incidents?.incidents.filter((incident) => incident.status === "open") ?? [];
  // Not any kind will do: a spoilt container has an incident from the start.
  const has = (kind) => (item) => open.some((each) => each.epc === item.epc && [kind, "reported"].includes(each.kind));
  return now.put_back.every(has("wrong_unload")) && now.take_off.every(has("wrong_load"));
}

function nextStop(van) {
  const { route, plan } = van.sections, first = route?.ahead[0];
  const place = first ? van.place(first.stop) : route?.back && plan?.depot;
  return place && [
    h("div.next", h("small", t("next")), h("strong", place.name), h("time", first?.eta ?? route.back)),
    navigationLink("a.button.primary", place, t("navigate")),
  ];
}
