export { solutionAt } from "./evaluate.js";
export { meanField, varianceField } from "./moments.js";
export { type AggregateSobolIndices, aggregateSobolIndices, type SobolIndices, sobolIndices } from "./sobol.js";
