// Documents: ED, which holds one, and RP, which points to one.
import type { Attachment } from '@medplum/fhirtypes';
import type { Value } from '../field';

/** By the subtypes of HL7's table 0291, and the file endings that senders put there. */
const MEDIA_TYPES = new Map(
  Object.entries({
    pdf: 'application/pdf',
    rtf: 'application/rtf',
    xml: 'application/xml',
    dicom: 'application/dicom',
    postscript: 'application/postscript',
    'octet-stream': 'application/octet-stream',
    html: 'text/html',
    plain: 'text/plain',
    jpeg: 'image/jpeg',
    jpg: 'image/jpeg',
    gif: 'image/gif',
    png: 'image/png',
    tiff: 'image/tiff',
  }),
);
const UNKNOWN_MEDIA_TYPE = 'application/octet-stream';
const TEXT = 'text/plain; charset=utf-8';

function mediaType(type: Value, subtype: Value): string | undefined {
  const [main = '', sub = ''] = [type.peek()?.toLowerCase(), subtype.peek()?.toLowerCase()];
  const found =
    MEDIA_TYPES.get(sub || main) ??
    [sub, main, `${main}/${sub}`].find((name) =>
      /^(application|audio|image|multipart|text|video)\/[\w.+-]+$/.test(name),
    );
  if (found) for (const value of [type, subtype]) value.markUsed();
  return found;
}

export function textAttachment(text: string, contentType = TEXT): Attachment {
  return { contentType, data: Buffer.from(text).toString('base64') };
}

function decode(data: string, encoding: string): Buffer | undefined {
  const packed = data.replace(/\s+/g, '');
  if (encoding === 'hex')
    return packed.length % 2 === 0 && !/[^\da-f]/i.test(packed) ? Buffer.from(packed, 'hex') : undefined;
  const digits = packed.replace(/==?$/, '');
  const isBase64 = encoding === 'base64' && digits.length % 4 !== 1 && !/[^\w+/-]/.test(digits);
  return isBase64 && digits ? Buffer.from(digits, 'base64') : undefined;
}

export function ed(value: Value): Attachment | undefined {
  const data = value.at(5).formatted;
  if (!data) return undefined;
  const contentType = mediaType(value.at(2), value.at(3));
  const encoding = value.at(4).text?.toLowerCase() ?? 'a';
  if (encoding === 'a') return textAttachment(data, contentType);
  const bytes = decode(data, encoding);
  if (bytes) return { contentType: contentType ?? UNKNOWN_MEDIA_TYPE, data: bytes.toString('base64') };
  value.at(5).report('warning', 'UNREADABLE_VALUE', 'is not in the encoding that it names, and is kept as text');
  return textAttachment(data);
}

export function rp(value: Value): Attachment | undefined {
  const url = value.at(1).text?.replace(/\s/g, encodeURIComponent);
  return url ? { contentType: mediaType(value.at(3), value.at(4)), url } : undefined;
}
