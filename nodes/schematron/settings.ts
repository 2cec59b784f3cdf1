import { OPTIONS } from '../../lib/schematron/options';
import type { Setting } from '../../lib/settings';

/** An environment variable can only give text, so commas may separate the paths. */
const files: Setting<string[]> = {
  fallback: [],
  expects: 'a list of one or more paths',
  parse(value) {
    const list: unknown = typeof value === 'string' ? value.split(',') : value;
    if (!Array.isArray(list) || !list.every((path) => typeof path === 'string')) return undefined;
    const paths = list.map((path: string) => path.trim()).filter(Boolean);
    return paths.length > 0 ? paths : undefined;
  },
};

export const settings = { files, ...OPTIONS };
