import { warn } from "./output.js";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** Terminals and launchers such as npx can deliver one interruption twice. */
const ECHO_MILLISECONDS = 100;

/** From now on the first SIGINT or SIGTERM aborts the returned signal, and a second one ends the process. */
export function abortOnInterruption(): AbortSignal {
  const controller = new AbortController();
  let firstAt = 0;
  const interrupt = (name: NodeJS.Signals): void => {
    if (!controller.signal.aborted) {
      firstAt = performance.now();
      controller.abort();
      warn(`${name}: stopping with the best factors so far; a second signal exits at once`);
    } else if (performance.now() - firstAt > ECHO_MILLISECONDS) {
      // The default action does not wait for busy workers, as process.exit would.
      process.off(name, interrupt);
      process.kill(process.pid, name);
    }
  };
  for (const name of SIGNALS) process.on(name, interrupt);
  return controller.signal;
}
