// Positions in the row of numbers that the workers keep for the conjugate gradient iterations of one solve.

/** Whether the iteration goes on. It comes first, where `repeatWhile` looks. */
export const RUNNING = 0;
export const GOAL_SQUARED = 1;
export const STEPS_LEFT = 2;
/** `r·z` and `p·Mp` of the previous step, for the preconditioner `M`; 0 before the first. */
export const LAST_RZ = 3;
export const LAST_PMP = 4;

// These last through all half-steps.
export const TOTAL_STEPS = 5;
export const MET_NEGATIVE = 6;
export const MET_NULL = 7;
export const STATE_LENGTH = 8;
