// The service worker, which keeps the page's files so that it opens while their node is down.
// The agent puts VERSION and FILES before this text.

addEventListener("install", (event) => {
  event.waitUntil(caches.open(VERSION).then((cache) => cache.addAll(FILES)).then(skipWaiting));
});

addEventListener("activate", (event) => {
  const dropOlder = (names) => Promise.all(names.map((name) => name === VERSION || caches.delete(name)));
  event.waitUntil(caches.keys().then(dropOlder));
});

// Only the files are kept. What a keeper says never is.
addEventListener("fetch", (event) => {
  const { origin, pathname } = new URL(event.request.url);
  if (origin !== location.origin || !FILES.includes(pathname)) return;
  event.respondWith(caches.match(pathname, { cacheName: VERSION }).then((kept) => kept ?? fetch(event.request)));
});
