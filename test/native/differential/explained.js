// The disagreements that no model can avoid, each with its reason. A run counts them, and hides none.

/** Each has an `id`, a `reason`, and `matches(mismatch)`. */
export const EXPLAINED = [];
