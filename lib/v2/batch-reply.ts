import type { Batch } from './batch';
import { newControlId } from './composer';
import { formatDate } from './dates';
import { toByteText } from './charsets';

/** The answer to an FHS or BHS: the parties swapped, and the control ID of what it answers in field 12. */
function answerHeader(header: string): string {
  const separator = header.charAt(3);
  const fields = header.split(separator, 11);
  const field = (position: number) => fields[position - 1] ?? '';
  const parties = [5, 6, 3, 4].map(field);
  const reference = field(11) ? [field(11)] : [];
  return [fields[0], field(2), ...parties, formatDate(new Date()), '', '', '', newControlId(), ...reference].join(
    separator,
  );
}

/** One reply for each message, in the envelope that the messages came in. With no envelope, they just follow each other. */
export function joinReplies(batch: Batch<Buffer>, replies: Buffer[], charset: string): Buffer {
  const headerOf = (wanted: string) => batch.pieces.find(({ name }) => name === wanted)?.text;
  const file = headerOf('FHS');
  const group = headerOf('BHS') ?? (file && `BHS${file.slice(3)}`);
  if (!group) return Buffer.concat(replies);
  const separator = group.charAt(3);
  const headers = (file ? [file, group] : [group]).map((header) => answerHeader(toByteText(header, charset)));
  const trailers = [`BTS${separator}${replies.length}`, ...(file ? [`FTS${separator}1`] : [])];
  const bytesOf = (segments: string[]) => batch.restore(`${segments.join('\r')}\r`);
  return Buffer.concat([bytesOf(headers), ...replies, bytesOf(trailers)]);
}
