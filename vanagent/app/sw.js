// Keeps the app on the phone, so that it opens with no network.

const CACHE = "vanagent";
const FILES = [
  "./", "app.css", "app.webmanifest", "bluetooth.js", "cargo.js", "cold.js", "dialogs.js", "dom.js", "frames.js",
  "holds.js", "hotspot.js", "icon.svg", "incidents.js", "main.js", "now.js", "presumed.js", "question.js", "relay.js",
  "route.js", "van.js", "words.js",
];
const SETTLE_MS = 5000;

// addAll stores every file or none, so two releases never mix.
async function refresh() {
  const cache = await caches.open(CACHE);
  await cache.addAll(FILES.map((name) => new Request(name, { cache: "no-cache" })));
}

self.addEventListener("install", (event) => event.waitUntil(refresh().then(() => self.skipWaiting())));
self.addEventListener("activate", (event) => event.waitUntil(self.clients.claim()));

self.addEventListener("fetch", (event) => {
  if (event.request.method !== "GET") return;
  const url = event.request.url.replace(/\/index\.html\b/, "/");
  const kept = caches.match(url, { cacheName: CACHE, ignoreSearch: true });
  event.respondWith(kept.then((response) => response ?? fetch(event.request)));
  if (event.request.mode === "navigate") {
    // For the next start, and only once this one has all its files.
    event.waitUntil(new Promise((done) => setTimeout(done, SETTLE_MS)).then(refresh).catch(() => {}));
  }
});
