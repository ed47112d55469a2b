// Follows the daemon's status, and says so when it cannot. EventSource sends no token, so this reads the stream itself.
import { request, signedIn } from "./api.js";

const SILENCE_MS = 12000; // the daemon speaks at least every 5 s
const RETRY_MS = 2000;
let connection = null;

export function follow(onStatus, onLost) {
  async function connect() {
    connection?.abort();
    // A browser allows six connections to a host, so a tab that nobody sees gives its own up.
    const own = (connection = document.hidden ? null : new AbortController());
    if (!own) return onLost(null);
    const hadToken = signedIn();
    const error = await read(own, onStatus).catch((failure) => failure);
    if (own !== connection) return;
    if (error.status === 401 && hadToken) return connect(); // the token is dropped by now, and reading may need none
    onLost(error);
    if (error.status !== 401) setTimeout(() => own === connection && connect(), RETRY_MS);
  }
  document.addEventListener("visibilitychange", connect);
  connect();
  return connect;
}

async function read(controller, onStatus) {
  let silence;
  const heard = () => {
    clearTimeout(silence);
    silence = setTimeout(() => controller.abort(), SILENCE_MS);
  };
  heard();
  const response = await request("api/live", { signal: controller.signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const { value, done } = await reader.read();
    if (done) throw new Error("The stream ended.");
    heard();
    const events = (rest + value).split("\n\n");
    rest = events.pop();
    // In a task of its own, so that a fault in drawing is not taken for a lost connection.
    if (events.length) queueMicrotask(() => onStatus(JSON.parse(events.at(-1).slice("data: ".length))));
  }
}
