// The scenario in the address, after "#?". A fragment never reaches a server's log.

// Browsers refuse to change the address as often as a slider moves.
const GAP_MS = 350;
let timer = null;
let waiting = null;

export function readAddress() {
  flush(false);
  if (!location.hash.startsWith("#?")) return null;
  const entries = [...new URLSearchParams(location.hash.slice(2))];
  return Object.fromEntries(entries.filter(([, text]) => text.trim()));
}

export function writeAddress(keys) {
  waiting = keys;
  timer ??= setTimeout(flush, GAP_MS);
}

export function currentAddress() {
  flush();
  return location.href;
}

function flush(write = true) {
  clearTimeout(timer);
  if (waiting && write) history.replaceState(null, "", `#?${new URLSearchParams(waiting)}`);
  timer = waiting = null;
}
