// Senders put names and numbers into the wrong fields, so what looks safe is also checked against the rest of the message.

const WORD = /[\p{L}\p{M}]+|\d+/gu;
/** Scripts with no spaces between words, in which two characters make a name. */
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{sc=Thai}]/u;
const SHORTEST_WORD = 3;

/** Its words, and the numbers that are long enough to identify: on their own, within text, or without punctuation. */
function wordsOf(written: string): string[] {
  const text = written.normalize('NFKC').toUpperCase().trim();
  const words = (text.match(WORD) ?? []).filter((word) => !/^\d{1,4}$/.test(word));
  const digits = text.replace(/\D/g, '');
  return [...words, ...(digits.length >= 7 ? [digits] : []), ...(/^\S{4,}$/.test(text) ? [text] : [])];
}

/** The words and numbers in a message's names, identifiers, addresses, phone numbers and birth dates. */
export class KnownWords {
  private readonly words = new Set<string>();
  private readonly unspaced = new Set<string>();

  add(text: string): void {
    for (const word of wordsOf(text)) {
      if (UNSPACED.test(word) && word.length > 1) this.unspaced.add(word);
      else if (word.length >= SHORTEST_WORD) this.words.add(word);
    }
  }

  occurIn(text: string): boolean {
    return wordsOf(text).some(
      (word) => this.words.has(word) || (UNSPACED.test(word) && [...this.unspaced].some((one) => word.includes(one))),
    );
  }
}
