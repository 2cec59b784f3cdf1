/** Parts of regular expressions that have the `u` flag. */
export const NAME_START = '\\p{L}_';
export const NAME_REST = `${NAME_START}\\p{N}\\p{M}.\\xB7\\-`;
export const NCNAME = `[${NAME_START}][${NAME_REST}]*`;
