import { loopsOf } from "../../src/kernels/select.js";

export const portable = loopsOf(false);
export const fastest = loopsOf(true);
