// Starts the link, and draws the screen whenever the van has news.

import { BluetoothLink } from "./bluetooth.js";
import { cargoScreen } from "./cargo.js";
import { fill, h, icon } from "./dom.js";
import { holdOf } from "./holds.js";
import { HotspotLink } from "./hotspot.js";
import { incidentsScreen } from "./incidents.js";
import { headline, nowScreen, verdict } from "./now.js";
import { Relay } from "./relay.js";
import { routeScreen } from "./route.js";
import { Van } from "./van.js";
import { language, switchLanguage, t } from "./words.js";

const SCREENS = {
  now: ["lamp", nowScreen],
  route: ["arrow", routeScreen],
  cargo: ["box", cargoScreen],
  incidents: ["warning", incidentsScreen],
};
const RED_BUZZ_MS = [400, 150, 400, 150, 400];
const ROUTE_BUZZ_MS = [150];

const [header, main, nav, announcer] = ["header", "main", "nav", "#announcer"].map((name) => document.querySelector(name));
const isInstallable = Boolean(document.querySelector("link[rel=manifest]")); // The van's hotspot leaves it out.
const van = new Van(update), relay = new Relay(van);
let screen = "now", wrongBefore = [], changesBefore = [], spoiltBefore = [];

function show(name) {
  screen = name;
  draw();
  main.scrollTop = 0;
}

function update() {
  const { now, route, cargo } = van.sections, spoilt = cargo?.spoilt ?? spoiltBefore;
  const wrong = now?.light === "red" ? [...now.put_back, ...now.take_off].map((item) => item.epc) : [];
  const changes = [
    ...(route?.ahead.filter((item) => item.added || item.fetch || item.revisit.length > 0).map((item) => item.stop) ?? []),
    ...(route?.dropped ?? []),
    ...(route?.reordered ? [""] : []),
  ];
  // One that spoils at the depot turns the light red too, which is the same news.
  const hasSpoilt = spoilt.some((epc) => !spoiltBefore.includes(epc) && !wrong.includes(epc));
  if (hasSpoilt || wrong.some((epc) => !wrongBefore.includes(epc))) {
    screen = "now";
    main.scrollTop = 0; // The driver may be far down a list of stops.
    navigator.vibrate?.(RED_BUZZ_MS);
  } else if (now && changes.some((change) => !changesBefore.includes(change))) {
    navigator.vibrate?.(ROUTE_BUZZ_MS);
  }
  // Nor is it news when a spoilt container is put back.
  const takenOut = spoiltBefore.filter((epc) => !spoilt.includes(epc) && holdOf(van, epc));
  [wrongBefore, changesBefore, spoiltBefore] = [wrong, changes, [...spoilt, ...takenOut]];
  draw();
  relay.step();
}

function draw() {
  const { look, title, lines } = verdict(van), brief = headline(van);
  document.documentElement.lang = language;
  fill(
    header,
    h("strong", van.name ?? "vanagent"),
    h("span", t(van.isLinked ? "linked" : "unlinked")),
    h("button", { onclick: () => (switchLanguage(), draw()) }, t("other_language")),
  );
  const strip = screen !== "now" && h(`button.strip.${look}`, { onclick: () => show("now") }, icon(brief.shape), brief.title);
  fill(main, strip, SCREENS[screen][1](van, draw));
  fill(nav, Object.keys(SCREENS).map(tab));
  fill(announcer, look === "red" || look === "green" ? [title, ...lines.map((line) => line.textContent ?? line)].join(". ") : "");
}

function tab(name) {
  const open = van.sections.incidents?.incidents.filter((i) => i.status === "open" && i.severity !== "info") ?? [];
  const unsent = van.ownReports.filter((report) => report.reason !== "here" || report.refused); // An answer is no trouble.
  const count = name === "incidents" ? open.length + unsent.length : 0;
  const attributes = { id: `tab-${name}`, onclick: () => show(name), "aria-current": name === screen && "page" };
  return h("button", attributes, icon(SCREENS[name][0]), t(name), count > 0 && h("b", `${count}`));
}

// A phone that sleeps loses its link, and with it the vibration and the relay.
function stayAwake() {
  van.step();
  if (!document.hidden) navigator.wakeLock?.request().catch(() => {});
}

van.link = isInstallable ? new BluetoothLink(van) : new HotspotLink(van);
if (isInstallable) navigator.serviceWorker?.register("sw.js");
document.addEventListener("visibilitychange", stayAwake);
setInterval(() => (van.step(), relay.step()), 1000);
stayAwake();
update();
