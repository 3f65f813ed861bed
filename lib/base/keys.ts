/** In UTF-8. The addon has the same limit. */
export const MAX_KEY_BYTES = 65_535;

/**
 * A key of up to this many UTF-16 units need not be measured, as each takes at most three bytes.
 */
export const ALWAYS_LEGAL_KEY_LENGTH: number = MAX_KEY_BYTES / 3;
