/** "line 3, column 14", both counted from one. */
export function describePosition(text: string, offset: number): string {
  const lineEnd = /\r\n?|\n/g;
  let line = 1;
  let lineStart = 0;
  while (lineEnd.test(text) && lineEnd.lastIndex <= offset) {
    line++;
    lineStart = lineEnd.lastIndex;
  }
  return `line ${line}, column ${offset - lineStart + 1}`;
}
