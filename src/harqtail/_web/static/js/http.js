// Talking to the server. A refusal is thrown as an Error with the `key` at fault, if any.

const refusal = ({ detail, key }) => Object.assign(new Error(detail), { key });
const lost = () => new Error("The server does not answer. Is harqtail serve still running?");

async function send(path, options) {
  const response = await fetch(path, options).catch(() => Promise.reject(lost()));
  if (response.ok) return response;
  throw refusal(await response.json().catch(() => ({ detail: response.statusText })));
}

export const fetchJson = async (path, options) => (await send(path, options)).json();

/** Post a JSON object, pass each line of the reply to `onEvent`, and return the result. */
export async function stream(path, body, signal, onEvent) {
  const headers = { "Content-Type": "application/json" };
  const response = await send(path, {
    method: "POST",
    headers,
    body: JSON.stringify(body),
    signal,
  });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const { done, value } = await reader.read().catch(() => ({ done: true }));
    if (done || signal.aborted) throw lost();
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const event of lines.map((line) => JSON.parse(line))) {
      if (event.error) throw refusal(event.error);
      if (event.result) return event.result;
      onEvent(event);
    }
  }
}
