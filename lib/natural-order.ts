/** Made on first use, since the first use of Intl takes 30 ms. */
let collator: Intl.Collator | undefined;

/** Orders text so that `A2` comes before `A10`. */
export function compareNaturally(a: string, b: string): number {
  return (collator ??= new Intl.Collator('en', { numeric: true })).compare(a, b);
}
