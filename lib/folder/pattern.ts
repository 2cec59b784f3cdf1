/** Names that programs give a file while they write it. */
const TEMPORARY = /\.(tmp|temp|part|partial|filepart|crdownload)$|~$|^~\$|^(thumbs\.db|desktop\.ini)$/i;

/** Patterns such as `*.hl7, *.txt`, in any case. A hidden or temporary file matches only one that spells that out. */
export function matcherFor(patterns: string): (name: string) => boolean {
  const matchers = patterns.split(/[,;]/).map((written) => {
    const pattern = written.trim();
    const source = pattern
      .replace(/[.+^${}()|[\]\\]/g, '\\$&')
      .replaceAll('*', '.*')
      .replaceAll('?', '.');
    const expression = new RegExp(`^${source}$`, 'isu');
    return (name: string) =>
      expression.test(name) &&
      (pattern.startsWith('.') || !name.startsWith('.')) &&
      (TEMPORARY.test(pattern) || !TEMPORARY.test(name));
  });
  return (name) => matchers.some((matches) => matches(name));
}
