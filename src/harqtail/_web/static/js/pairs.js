// Keys as a line of words, such as "mcs=0:9 scheme=ir,chase".

/** Each name with the text after its "=", or with null if it has none. */
export function readPairs(text) {
  const words = text
    .replace(/\s*([=,;:])\s*/g, "$1")
    .split(/\s+/)
    .filter(Boolean);
  return Object.fromEntries(
    words.map((word) => word.split(/=(.*)/)).map(([name, value = null]) => [name, value]),
  );
}

export const writePairs = (keys) =>
  Object.entries(keys)
    .filter(([, value]) => value !== null)
    .map(([name, value]) => `${name}=${value}`)
    .join(" ");
