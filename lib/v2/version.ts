/** Assumed where neither the message nor the link names a version. */
export const DEFAULT_VERSION = '2.5';

/** 2.3.1 is 231 and 2.5 is 250. Undefined for anything that is not a v2 version. */
export function versionRank(version: string): number | undefined {
  const match = /^2\.(\d)(?:\.(\d))?/.exec(version);
  return match ? 200 + Number(match[1]) * 10 + Number(match[2] ?? 0) : undefined;
}
