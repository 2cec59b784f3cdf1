// The editor bundles this file, so it imports nothing.

/** Each character set by its name in HL7 table 0211 (or its usual name), with its other spellings. */
const SPELLINGS: Record<string, RegExp> = {
  ASCII: /^((US|7BIT)?ASCII7?|ISOIR6|ISO646(US)?|ANSIX341968)$/,
  'UNICODE UTF-8': /^((UNICODE|ISO)?UTF8(UNICODE)?|UNICODE|ISOIR192|ISO10646|(CP)?65001)$/,
  'UNICODE UTF-16': /^((UNICODE)?UTF16(LE)?|UCS2)$/,
  'UTF-16BE': /^(UNICODE)?UTF16BE$/,
  'UNICODE UTF-32': /^(UNICODE)?UTF32(LE)?$/,
  'UTF-32BE': /^(UNICODE)?UTF32BE$/,
  '8859/1': /^((ISO)?LATIN1|ISOIR100|(ISO|IEC|ISOIEC)?88591?)$/,
  '8859/2': /^((ISO)?LATIN2|ISOIR101)$/,
  '8859/9': /^((ISO)?LATIN5|ISOIR148)$/,
  '8859/15': /^((ISO)?LATIN9|ISOIR203)$/,
  'Windows-1252': /^(ANSI|WINDOWS)$/,
  'ISO IR87': /^(ISOIR(87|159)|ISO2022JP[12]?|JIS|JISX02(08|12|02)(19\d\d)?|JAS2020)$/,
  Shift_JIS: /^(SHIFTJIS|SJIS|MSKANJI|(CP|MS|WINDOWS)932|WINDOWS31J|ISOIR1[34]|JISX0201)$/,
  'EUC-JP': /^EUCJP$/,
  'GB 18030-2000': /^(GB18030(20\d\d)?|GBK|GB2312|(CP|WINDOWS)936)$/,
  'KS X 1001': /^(KSX1001|EUCKR|KSC5601(1987)?|ISOIR149|(CP|WINDOWS)949)$/,
  'BIG-5': /^(BIG5|(CP|WINDOWS)950)$/,
  'KOI8-R': /^KOI8R$/,
  Macintosh: /^(MACINTOSH|MACROMAN)$/,
};

export const UTF8 = 'UNICODE UTF-8';
export const WINDOWS_1252 = 'Windows-1252';
export const ISO_2022_JP = 'ISO IR87';

/** Our name for a character set however it is spelt, or undefined if we do not know it. */
export function charsetName(spelling: string): string | undefined {
  const key = spelling.toUpperCase().replace(/[^A-Z0-9]/g, '');
  const listed = Object.keys(SPELLINGS).find((name) => SPELLINGS[name]?.test(key));
  if (listed) return listed;
  const part = /^(?:ISO|IEC|ISOIEC)?8859([2-9]|1[013-6])$/.exec(key)?.[1];
  if (part) return `8859/${part}`;
  const windowsPage = /^(?:WINDOWS|WIN|CP|MS)?(125[0-8]|874)$/.exec(key)?.[1];
  if (windowsPage) return `Windows-${windowsPage}`;
  const dosPage = /^(?:CP|IBM)(437|85[02]|866)$/.exec(key)?.[1];
  return dosPage && `CP${dosPage}`;
}
