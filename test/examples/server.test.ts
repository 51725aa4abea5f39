import test from "ava";
import { compiled, startNode, until } from "../support/cli.js";

const server = startNode([compiled("examples/server.js"), "0"]);
test.after.always(() => server.child.kill("SIGKILL"));
let origin = "";
test.before(async () => {
  [origin] = await until(() => /http:\/\/127\.0\.0\.1:\d+/.exec(server.output.stdout));
});

async function linesFrom(path) {
  const response = await fetch(`${origin}${path}`);
  return {
    status: response.status,
    lines: (await response.text())
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  };
}

test.serial("concurrent requests each stream progress and end with a result", async (t) => {
  for (const { status, lines } of await Promise.all([linesFrom("/exp1?tol=1e-8"), linesFrom("/fast-decay?tol=1e-8")])) {
    t.is(status, 200);
    t.like(lines.at(-1), { converged: true, stopReason: "tolerance" });
    t.true(lines.at(-1).relativeResidual <= 1e-8 && lines[0].relativeResidual > 1e-8 && lines.length > 2);
  }
});

test.serial("bad requests get 400 and the cause", async (t) => {
  for (const [path, cause] of [
    ["/exp9", /exp9/],
    ["/exp1?level=8", /level must be at most 7/],
    ["/exp1?tol=x", /tol/],
  ]) {
    const { status, lines } = await linesFrom(path);
    t.is(status, 400);
    t.regex(lines[0].error, cause);
  }
});

test.serial("a client that leaves cancels its solve, and the server goes on", async (t) => {
  const client = new AbortController();
  const response = await fetch(`${origin}/exp2?level=6&variables=20&tol=1e-10`, { signal: client.signal });
  t.regex(new TextDecoder().decode((await response.body.getReader().read()).value), /"rank"/);
  client.abort();
  const [, stopReason] = await until(() => /\/exp2: (\S+)/.exec(server.output.stdout));
  t.is(stopReason, "aborted");
  t.true((await linesFrom("/exp1")).lines.at(-1).converged);
});

test.serial("SIGTERM closes the pool, and the process ends by itself", async (t) => {
  server.child.kill("SIGTERM");
  t.like(await server.finished, { status: 0, stderr: "" });
});
