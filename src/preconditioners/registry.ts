// One line for each preconditioner. Options, flags, results, studies and tests follow this list.
export { meanBased } from "./mean-based.js";
export { shifted } from "./shifted.js";
export { triangularShifted } from "./triangular-shifted.js";
