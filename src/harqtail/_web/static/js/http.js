// Talking to the server. A refusal is thrown as an Error with the `key` at fault, if any.

const refusal = ({ detail, key }) => Object.assign(new Error(detail), { key });
const lost = () => new Error("The server does not answer. Is harqtail serve still running?");

async function send(path, options) {
  const response = await fetch(path, options).catch(() => Promise.reject(lost()));
  if (response.ok) return response;
  throw refusal(await response.json().catch(() => ({ detail: response.statusText })));
}

export const fetchJson = async (path, options) => (await send(path, options)).json();

/** Files travel end to end in the body, with their names and sizes in the query. */
export class Upload {
  constructor(files) {
    this.body = new Blob(files);
    this.query = new URLSearchParams(
      files.flatMap(({ name, size }) => [
        ["name", name],
        ["size", size],
      ]),
    );
  }
}

export const withFiles = (object, files) =>
  new Upload([new File([JSON.stringify(object)], "keys.json"), ...files]);

/** Post an object or an Upload, pass each line of the reply to `onEvent`, and return the result. */
export async function stream(path, sent, signal, onEvent) {
  const headers = { "Content-Type": "application/json" };
  const [address, content] =
    sent instanceof Upload
      ? [`${path}?${sent.query}`, { body: sent.body }]
      : [path, { headers, body: JSON.stringify(sent) }];
  const response = await send(address, { method: "POST", ...content, signal });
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
