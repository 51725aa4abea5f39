// One line for each preconditioner. Options, flags, results, studies and tests follow this list.

export { adi } from "./adi.js";
export { allTerms } from "./all-terms.js";
export { banded } from "./banded.js";
export { meanBased } from "./mean-based.js";
export { shifted } from "./shifted.js";
export { sweep } from "./sweep.js";
export { triangularShifted } from "./triangular-shifted.js";
