// One pool serves every request. Progress streams as JSON lines, and a client that leaves cancels its solve.
//   curl -N 'http://127.0.0.1:8080/exp1?level=5&variables=8&degree=3&tol=1e-6'
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { type BenchmarkName, benchmarkProblem, createSolver, InputError, UnavailableError } from "kronsolve";

// Assembly runs on the event loop, so clients may not ask for just any size.
const LARGEST = { level: 7, variables: 20, degree: 4 };
const solver = createSolver({ maxConcurrent: 4, maxQueue: 16 });

async function answer(url: URL, response: ServerResponse): Promise<void> {
  const [level, variables, degree] = Object.entries(LARGEST).map(([name, largest]) => {
    const value = Number(url.searchParams.get(name) ?? 4);
    if (value > largest) throw new InputError(`${name} must be at most ${largest}`);
    return value;
  });
  const problem = benchmarkProblem(url.pathname.slice(1) as BenchmarkName, { level, variables, degree });

  const disconnect = new AbortController();
  response.on("close", () => disconnect.abort());
  const { converged, stopReason, rank, relativeResidual } = await solver.solve(problem, {
    tol: Number(url.searchParams.get("tol") ?? 1e-6),
    signal: disconnect.signal,
    onProgress: ({ rank, relativeResidual }) => response.write(`${JSON.stringify({ rank, relativeResidual })}\n`),
  });
  console.log(`${url.pathname}: ${stopReason} at rank ${rank}`);
  response.end(`${JSON.stringify({ converged, stopReason, rank, relativeResidual })}\n`);
}

const server = createServer(async (request, response) => {
  response.setHeader("content-type", "application/x-ndjson");
  try {
    await answer(new URL(`http://127.0.0.1${request.url}`), response);
  } catch (error) {
    // The status has no effect once progress has been sent; the last line still tells.
    response.statusCode = error instanceof InputError ? 400 : error instanceof UnavailableError ? 503 : 500;
    response.end(`${JSON.stringify({ error: String(error) })}\n`);
  }
});

server.listen(Number(process.argv[2] ?? 8080), "127.0.0.1", () => {
  console.log(`listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});

for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, () => {
    server.close(() => solver.close());
    server.closeAllConnections();
  });
}
