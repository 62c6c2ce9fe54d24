// Draws the map, and keeps the parts of a page that are marked `data-live` up to date. The pages work without it.

function text(content) {
  return Object.assign(document.createElement("span"), { textContent: content });
}

function startMap(element) {
  const map = L.map(element, { zoomSnap: 0.25, maxZoom: 18 }), layers = L.featureGroup().addTo(map);
  const { tiles, credit } = element.dataset;
  if (tiles) L.tileLayer(tiles, { attribution: text(credit).innerHTML }).addTo(map);
  map.attributionControl.setPrefix("Leaflet");
  L.control.scale({ imperial: false }).addTo(map);
  let isSteered = false;
  for (const name of ["pointerdown", "wheel"]) element.addEventListener(name, () => (isSteered = true));
  map.setView([0, 0], 2);
  return () => {
    layers.clearLayers();
    for (const shape of JSON.parse(document.getElementById("shapes").textContent)) {
      if (shape.line) {
        layers.addLayer(L.polyline(shape.line, { className: shape.class, interactive: false }));
        continue;
      }
      const icon = L.divIcon({ html: text(shape.text), className: `mark ${shape.class}`, iconSize: [0, 0] });
      const marker = L.marker(shape.at, { icon, zIndexOffset: shape.class.startsWith("van") ? 1000 : 0 });
      layers.addLayer(shape.title ? marker.bindTooltip(text(shape.title), { offset: [12, 0] }) : marker);
    }
    if (!isSteered && layers.getLayers().length > 0) {
      map.fitBounds(layers.getBounds(), { padding: [36, 36], maxZoom: 16, animate: false });
    }
  };
}

const element = document.querySelector(".map"), drawMap = element ? startMap(element) : () => {};
const everyS = Number(document.querySelector("[data-every]")?.dataset.every ?? 0);
const served = new Map([...document.querySelectorAll("[data-live]")].map((part) => [part.id, part.innerHTML]));
let isPressing = false;

async function refresh() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(15000) });
  if (response.redirected) location.reload(); // The session is over.
  if (!response.ok) throw new Error(response.statusText);
  const fresh = new DOMParser().parseFromString((await response.text()).replace(/<style>.*?<\/style>/s, ""), "text/html");
  for (const [id, before] of served) {
    const part = document.getElementById(id), now = fresh.getElementById(id);
    if (!now && "untilGone" in part.dataset) location.reload();
    // Replacing a part would swallow a click on it.
    if (!now || now.innerHTML === before || isPressing) continue;
    served.set(id, now.innerHTML);
    for (const open of part.querySelectorAll("details[open][id]")) fresh.getElementById(open.id)?.setAttribute("open", "");
    part.replaceChildren(...now.childNodes);
    if (id === "shapes") drawMap();
  }
}

async function keepFresh() {
  if (!document.hidden) document.getElementById("stale").hidden = await refresh().then(() => true, () => false);
  setTimeout(keepFresh, everyS * 1000);
}

addEventListener("pointerdown", () => (isPressing = true));
for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => (isPressing = false));
addEventListener("submit", (event) => {
  if (event.target.dataset.ask && !confirm(event.target.dataset.ask)) event.preventDefault();
});
document.querySelector("[data-print]")?.addEventListener("click", () => print());
document.querySelector("[data-back]")?.addEventListener("click", (event) => (event.preventDefault(), history.back()));
drawMap();
if (everyS) setTimeout(keepFresh, everyS * 1000);
