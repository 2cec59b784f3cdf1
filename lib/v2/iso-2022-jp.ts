// ISO-2022-JP holds the same characters as EUC-JP, with escape sequences where EUC-JP has high bits.
// Going through EUC-JP gives JIS X 0212 (ISO IR159) and half-width kana too, which TextDecoder lacks in part.
/* eslint-disable no-control-regex */
import iconv from 'iconv-lite';

/** An escape sequence that leaves ASCII, and the bytes under it. A line end always returns to ASCII. */
const SHIFTED_RUN = /\x1b(\$[@B]|\$\([BD]|\(I)([^\x1b\r\n]*)/g;
const RETURN_TO_ASCII = /\x1b\([BJH]/g;

/** Every stretch of bytes that is not plain ASCII text. */
export const ISO_2022_RUNS = new RegExp(`${SHIFTED_RUN.source}|${RETURN_TO_ASCII.source}`, 'g');

function flipHighBits(run: string): string {
  return run.replace(/[\x21-\x7e\xa1-\xfe]/g, (byte) => String.fromCharCode(byte.charCodeAt(0) ^ 0x80));
}

export function decodeIso2022(bytes: Buffer): string {
  const euc = bytes.toString('latin1').replace(ISO_2022_RUNS, (_, shift: string | undefined, run: string) => {
    if (shift === undefined) return '';
    if (shift === '(I') return flipHighBits(run).replace(/[\xa1-\xfe]/g, '\x8e$&');
    return shift === '$(D' ? flipHighBits(run).replace(/[\xa1-\xfe]{2}/g, '\x8f$&') : flipHighBits(run);
  });
  return iconv.decode(Buffer.from(euc, 'latin1'), 'euc-jp');
}

export function encodeIso2022(text: string): Buffer {
  const shifted = iconv
    .encode(text, 'euc-jp')
    .toString('latin1')
    .replace(
      /[\x80-\xff]+/g,
      (stretch) => `${stretch.replace(/(?:\x8e.)+|(?:\x8f..)+|[\xa1-\xfe]+/g, shiftRun)}\x1b(B`,
    );
  return Buffer.from(shifted, 'latin1');
}

function shiftRun(run: string): string {
  const shift = run.startsWith('\x8e') ? '(I' : run.startsWith('\x8f') ? '$(D' : '$B';
  return `\x1b${shift}${flipHighBits(run.replace(/[\x8e\x8f]/g, ''))}`;
}
