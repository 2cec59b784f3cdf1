import { NCNAME } from './names';

/** The text is either wrong or beyond our parser. fontoxpath decides which. */
export class NotUnderstood extends Error {}

const TOKEN = new RegExp(
  [
    '\\(:[^]*?:\\)',
    `"[^"]*"(?:"[^"]*")*|'[^']*'(?:'[^']*')*`,
    '(?:\\d+\\.?\\d*|\\.\\d+)(?:[eE][-+]?\\d+)?',
    `(?:${NCNAME}|\\*)(?::(?:${NCNAME}|\\*))?`,
    '//|::|:=|\\.\\.|!=|<=|>=|<<|>>|=>|\\|\\||[^ \\t\\r\\n]',
  ].join('|'),
  'gu',
);

/** Reads an expression's tokens in turn. Past the end they are empty. */
export class TokenReader {
  private readonly tokens: readonly string[];
  private at = 0;

  constructor(text: string) {
    this.tokens = (text.match(TOKEN) ?? []).filter((token) => !token.startsWith('(:'));
  }

  protected peek(ahead = 0): string {
    return this.tokens[this.at + ahead] ?? '';
  }

  protected next(): string {
    return this.tokens[this.at++] ?? '';
  }

  protected take(token: string): boolean {
    const found = this.peek() === token;
    if (found) this.at++;
    return found;
  }

  protected expect(token: string): void {
    if (!this.take(token)) this.unexpected();
  }

  protected unexpected(): never {
    throw new NotUnderstood(this.peek() ? `"${this.peek()}" is not expected there` : 'the expression ends too soon');
  }
}
