// Fetches a path again when what it depends on changes, at a pace that also suits the demo's fast clock.
import { explain, json } from "./api.js";

const PAUSE_MS = 1000;
const RETRY_MS = 5000;

export function refresher(show, showProblem) {
  let asked = {};
  return async (path, revision) => {
    if (path === asked.path && (revision === asked.revision || performance.now() < asked.notBefore)) return;
    const own = (asked = { path, revision, notBefore: Infinity });
    const [reply, error] = await json(path).then(
      (value) => [value],
      (failure) => [null, failure],
    );
    if (own !== asked) return;
    own.notBefore = performance.now() + (error ? RETRY_MS : PAUSE_MS);
    if (!error) return show(reply);
    own.revision = null;
    showProblem(explain(error));
  };
}
