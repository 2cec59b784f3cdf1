/** XML's name characters but for the colon, as parts of regular expressions that have the `u` flag. */
export const NAME_START = String.raw`A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\u02FF\u0370-\u037D\u037F-\u1FFF\u200C-\u200D\u2070-\u218F\u2C00-\u2FEF\u3001-\uD7FF\uF900-\uFDCF\uFDF0-\uFFFD\u{10000}-\u{EFFFF}`;
export const NAME_REST = String.raw`\u0300-\u036F${NAME_START}0-9.\xB7\u203F\u2040\-`;
export const NCNAME = `[${NAME_START}][${NAME_REST}]*`;

export const FUNCTIONS_NAMESPACE = 'http://www.w3.org/2005/xpath-functions';
export const MATH_NAMESPACE = `${FUNCTIONS_NAMESPACE}/math`;
export const TYPES_NAMESPACE = 'http://www.w3.org/2001/XMLSchema';
