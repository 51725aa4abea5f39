import { readProblem } from "../../src/formats/index.js";
import { InputError } from "../../src/support/errors.js";

// Reads the problem in the first argument with the names in the second, and prints why it was refused.
const refusal = await readProblem(process.argv[2], { names: JSON.parse(process.argv[3]) }).then(
  () => "",
  (error) => (error instanceof InputError ? error.message : Promise.reject(error)),
);
console.log(JSON.stringify({ refusal, megabytes: process.resourceUsage().maxRSS / 1000 }));
