/** A setting's text, in which `\x06` stands for that byte. HL7's own `\X06\` stays as it is. */
export function withBytes(text: string): string {
  return text.replace(/\\x([0-7][\da-fA-F])/g, (_, digits: string) => String.fromCharCode(parseInt(digits, 16)));
}
