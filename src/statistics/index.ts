export { type DegreeError, type DegreeErrorOptions, degreeError } from "./degree-error.js";
export { solutionAt } from "./evaluate.js";
export { meanField, varianceField } from "./moments.js";
export { type AggregateSobolIndices, aggregateSobolIndices, type SobolIndices, sobolIndices } from "./sobol.js";
export { type Statistics, statistics } from "./summary.js";
