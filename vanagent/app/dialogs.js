// The two forms. They lie over the screens, so that news from the van never disturbs the typing.

import { h } from "./dom.js";
import { t, tag } from "./words.js";

const MAX_NOTE_CHARACTERS = 1000;
const dialog = document.querySelector("dialog");

function open(title, body, sendLabel, onSend) {
  const form = h(
    "form",
    { method: "dialog", onsubmit: () => onSend(new FormData(form)) },
    h("h1", title),
    body,
    h(
      "div.buttons",
      h("button", { type: "button", onclick: () => dialog.close() }, t("cancel")),
      h("button.primary", sendLabel),
    ),
  );
  dialog.replaceChildren(form);
  dialog.showModal();
}

export function openConfirmation(van, { epc, reason }) {
  const body = [h("p", van.stopOf(epc)?.name), h("p.quiet", t("your_word"))];
  open(tag(epc, van), body, t(`reason.${reason}`), () => van.report({ reason, epc }));
}

export function openReport(van) {
  const { now, plan } = van.sections, here = now?.at[0]?.id;
  const wrong = [...(now?.put_back ?? []), ...(now?.take_off ?? [])].map((item) => item.epc);
  const option = (value, label, selected) => h("option", { value, selected }, label);
  const places = plan?.depot ? [...plan.stops, plan.depot] : [];
  const where = h(
    "select",
    { name: "stop", onchange: () => followPlace() },
    !here && option("", t("on_the_road")),
    places.map((place) => option(place.id, place.name, place.id === here)),
  );
  const which = h("select", { name: "epc" });
  const reasons = ["problem", "shut", "refused"].map((value) =>
    h("label.choice", h("input", { type: "radio", name: "reason", value }), t(`reason.${value}`)),
  );

  function followPlace() {
    const deliver = van.place(where.value)?.deliver, isHere = where.value === here;
    const toMove = isHere ? [...wrong, ...(van.sections.cargo?.to_load ?? [])] : [];
    const options = [...new Set([...toMove, ...(deliver ?? [])])].map((epc) =>
      option(epc, tag(epc, van), isHere && wrong.length === 1 && epc === wrong[0]),
    );
    which.replaceChildren(option("", t("none")), ...options);
    // Only a pharmacy can be shut, or refuse.
    for (const reason of reasons.slice(1)) reason.hidden = !deliver;
    if (!reasons.some((reason) => !reason.hidden && reason.firstChild.checked)) reasons[0].firstChild.checked = true;
  }

  followPlace();
  const body = [
    h("fieldset", h("legend", t("what")), reasons),
    h("label", t("where"), where),
    h("label", t("which"), which),
    h("label", t("note"), h("textarea", { name: "text", rows: 2, maxlength: MAX_NOTE_CHARACTERS })),
  ];
  open(t("report"), body, t("send"), (form) => {
    const [reason, stop, epc, text] = ["reason", "stop", "epc", "text"].map((name) => form.get(name) || null);
    van.report({ reason, stop, epc, text });
  });
}
