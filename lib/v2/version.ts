/** Assumed where neither the message nor the link names a version. */
export const DEFAULT_VERSION = '2.5';

/** 2.3.1 is 231 and 2.5 is 250. Undefined for anything that is not a v2 version. */
export function versionRank(version: string): number | undefined {
  const minor = version.startsWith('2.') ? digitAt(version, 2) : undefined;
  if (minor === undefined) return undefined;
  return 200 + minor * 10 + (version.length > 4 && version[3] === '.' ? (digitAt(version, 4) ?? 0) : 0);
}

function digitAt(text: string, at: number): number | undefined {
  const digit = text.charCodeAt(at) - 0x30;
  return digit >= 0 && digit <= 9 ? digit : undefined;
}
