// Incidents: report one, confirm a container by hand, and see how this route's stand.

import { openConfirmation, openReport } from "./dialogs.js";
import { h, icon, section } from "./dom.js";
import { t, tag } from "./words.js";

export function incidentsScreen(van) {
  const incidents = van.sections.incidents?.incidents ?? [], told = van.sections.office?.told;
  const toConfirm = (van.sections.cargo?.to_confirm ?? []).filter(
    (item) => !van.ownReports.some((report) => report.epc === item.epc && report.reason === item.reason),
  );
  return [
    section(t("unsent"), van.ownReports.map((report) => unsentRow(van, report))),
    section(t("this_route"), incidents.map((incident) => incidentRow(van, incident))),
    incidents.length === 0
      ? h("p.quiet", t("no_incidents"))
      : told != null && h("p.quiet", t(told ? "office_told" : "office_not_told")),
    section(t("dead_tag"), toConfirm.map((item) => confirmRow(van, item))),
    h("button.primary.pinned", { onclick: () => openReport(van), disabled: !van.name }, t("report")),
  ];
}

function subject(van, { stop, epc, device }) {
  const parts = [stop && (van.place(stop)?.name ?? stop), epc && tag(epc, van), device && t(`device.${device}`)];
  return parts.filter(Boolean).map((part) => h("small", part));
}

function incidentRow(van, incident) {
  const isOpen = incident.status === "open";
  return h(
    isOpen ? "li" : "li.done",
    icon(isOpen ? "warning" : "tick"),
    h(
      "div",
      h("strong", t(`kind.${incident.kind}`)),
      subject(van, incident),
      incident.kind === "temperature" && h("small", incident.text),
      incident.kind === "reported" && incident.text && h("q", incident.text),
    ),
    h("small", t(`status.${incident.status}`)),
  );
}

function unsentRow(van, report) {
  const refusal = report.reason === "here" ? "refused_answer" : "refused";
  return h(
    "li.marked",
    h(
      "div",
      h("strong", t(`reason.${report.reason}`)),
      subject(van, report),
      report.text && h("q", report.text),
      h("em", t(report.refused ? refusal : "waiting_for_van")),
    ),
    report.refused && h("button", { onclick: () => van.dismiss(report.id) }, t("dismiss")),
  );
}

function confirmRow(van, item) {
  return h(
    "li",
    h("div", h("strong", tag(item.epc, van)), h("small", van.stopOf(item.epc)?.name)),
    h("button", { onclick: () => openConfirmation(van, item) }, t(`reason.${item.reason}`)),
  );
}
