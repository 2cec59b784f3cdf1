// The editor bundles this file, so it imports nothing from Node.
import { text } from '../settings';

/** `ZLB, PID-3.4` as a list. */
export function keptPaths(written: string): string[] {
  return written.split(/[\s,;]+/).filter(Boolean);
}

export const keepSetting = text('', {
  expects: 'segments or paths with no brackets, such as ZLB, MSH-4, PID-3.4',
  test: (value) => keptPaths(value).every((path) => /^[A-Z][A-Z0-9]{2}(-[1-9]\d*(\.[1-9]\d*){0,2})?$/.test(path)),
});
