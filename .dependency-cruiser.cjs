// Imports point down this list only. Folders on one line may import each other.
const LAYERS = [
  "cli",
  "study",
  "report",
  "formats|statistics|problems",
  "solver",
  "dense",
  "methods",
  "lowrank",
  "preconditioners",
  "krylov",
  "operator",
  "sparse",
  "blocks",
  "runtime",
  "linalg|kernels|support",
];
const within = (layers) => `^src/(${layers.join("|")})/`;
const forbid = (name, from, to) => ({ name, severity: "error", from, to });

// TypeScript 7 has no parser to lend, and the visitor of the swc parser does not know `using`, which imports nothing.
const { prototype: visitor } = require("@swc/core/Visitor.js").Visitor;
const { visitStatement } = visitor;
visitor.visitStatement = function (node) {
  return node.type === "UsingDeclaration" ? node : visitStatement.call(this, node);
};

module.exports = {
  forbidden: [
    ...LAYERS.slice(1).map((layer, at) =>
      forbid("points-up", { path: within([layer]) }, { path: [within(LAYERS.slice(0, at + 1)), "^src/index"] }),
    ),
    forbid("unlisted-folder", {}, { path: "^src/[^/]+/", pathNot: within(LAYERS) }),
    forbid("circular", {}, { circular: true }),
    forbid("unresolved", {}, { couldNotResolve: true, path: "^\\." }),
    forbid("src-imports-workers", { path: "^src/" }, { path: "^workers/" }),
    forbid(
      "algorithms-know-no-steps",
      { path: within(["methods", "lowrank", "preconditioners", "krylov"]) },
      { path: within(["runtime", "kernels"]) },
    ),
  ],
  options: { parser: "swc", doNotFollow: { path: "node_modules" } },
};
