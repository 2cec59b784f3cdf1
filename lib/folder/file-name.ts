// The editor bundles this file too.

/** Leaves room, within the usual 255 bytes, for what makes a name unique and for the temporary name. */
const LONGEST_NAME_BYTES = 200;
const PLACEHOLDER = /\{([^{}]+)\}/g;
/** Separators, and what Windows or a share refuses. */
const UNSAFE = /[\p{C}/\\:*?"<>|]/gu;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;

export function isTemplate(template: string): boolean {
  const literal = template.replace(PLACEHOLDER, 'x');
  return literal.search(UNSAFE) < 0 && !/[{}]|^\./.test(literal);
}

export function placeholdersIn(template: string): string[] {
  return [...template.matchAll(PLACEHOLDER)].map(([, path = '']) => path.trim());
}

/** Such as `result` and `.hl7`. */
function splitExtension(name: string): [stem: string, extension: string] {
  const dot = name.search(/\.\w{1,10}$/);
  return dot < 0 ? [name, ''] : [name.slice(0, dot), name.slice(dot)];
}

export function withSuffix(name: string, suffix: string | number): string {
  const [stem, extension] = splitExtension(name);
  return `${stem}-${suffix}${extension}`;
}

/** The name of a visible file in the folder itself, whatever the values hold. `fallback` stands in for an empty one. */
export function fileNameFrom(template: string, valueOf: (path: string) => string, fallback: string): string {
  const filled = template.replace(PLACEHOLDER, (_, path: string) => valueOf(path.trim()).replace(UNSAFE, '_'));
  const [stem, extension] = splitExtension(filled.trim());
  const { read } = new TextEncoder().encodeInto(stem, new Uint8Array(LONGEST_NAME_BYTES));
  const name = ((stem.slice(0, read) || fallback) + extension).replace(/^\.|[. ]$/g, '_');
  return WINDOWS_DEVICE.test(name) ? `_${name}` : name;
}
