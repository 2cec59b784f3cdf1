import { Hl7Error } from '../errors';
import { declaresUtf8, encodeXml } from '../xml/encoding';
import { ILLEGAL_CHARACTER } from '../xml/escape';
import { guardXml } from '../xml/guard';
import { readDocument, type V3Document } from './document';
import { applyEdits } from './edit';
import type { V3Identifier } from './identifier';
import { type V3Json, isV3Json, jsonOfXml, textOfValue, xmlOfJson } from './json';
import { valueAt } from './path';
import { editFor } from './set';
import { v3Settings } from './settings';
import { readWrapper, type V3Acknowledgement, type V3Wrapper } from './wrapper';

const UTF_8_BOM_BYTES = 3;

/** Kept beside the messages, so that cloning one copies no tree. A clone reads its bytes again when it has to. */
const documents = new WeakMap<V3Message, V3Document>();

/** An HL7 v3 message. Its values are for reading: what is sent is always its bytes, which `set` changes. */
export class V3Message implements Readonly<V3Wrapper> {
  declare readonly id: V3Identifier;
  declare readonly creationTime: string;
  declare readonly versionCode: string;
  declare readonly interactionId: string;
  declare readonly processingCode: string;
  declare readonly processingModeCode: string;
  declare readonly acceptAckCode: string;
  declare readonly sequenceNumber: string;
  declare readonly receiverIds: V3Identifier[];
  declare readonly senderIds: V3Identifier[];
  declare readonly acknowledgement?: V3Acknowledgement;
  declare readonly triggerEvent: string;
  declare private readonly bytes: Buffer;

  /** Not part of the public API: call `parse`. */
  constructor(document: V3Document) {
    this.hold(document);
  }

  /** Throws an Hl7Error that names the cause if the input is not a well-formed v3 message. */
  static parse(input: string | Buffer, options: { maxXmlDepth?: number } = {}): V3Message {
    return new V3Message(documentOf(input, options.maxXmlDepth ?? v3Settings.maxXmlDepth.fallback));
  }

  static fromJSON(json: V3Json, options: { maxXmlDepth?: number } = {}): V3Message {
    return V3Message.parse(xmlOfJson(json), options);
  }

  /** The unescaped text at a path below the root, such as `sender/device/id/@root`; '' if absent. */
  get(path: string): string {
    return valueAt(this.document(), path);
  }

  /** Escapes a value and puts it where `get` would read it, making what is missing. No other byte changes. */
  set(path: string, value: string | number | boolean): this {
    const text = textOfValue(value);
    if (text === undefined)
      throw new Hl7Error('BAD_VALUE', `The value for ${path} must be text that XML can hold, or a number`);
    const document = this.document();
    this.hold(readDocument(applyEdits(document, [editFor(document, path, text)]), Infinity));
    return this;
  }

  /** The root element as data. The wrapper's values come with it, for reading only. */
  toJSON(): V3Json & V3Wrapper {
    const document = this.document();
    return { ...jsonOfXml(document.text), ...readWrapper(document) };
  }

  toString(): string {
    return this.document().text;
  }

  /** The bytes as they came, less a UTF-8 byte order mark. */
  toBuffer(): Buffer {
    const { bytes, bom, encoding, text } = this.document();
    // The mark stays where it overrules the declaration, as the text would be misread without it.
    return bom && encoding === 'UTF-8' && declaresUtf8(text) ? bytes.subarray(UTF_8_BOM_BYTES) : bytes;
  }

  private hold(document: V3Document): void {
    Object.assign(this, readWrapper(document), { bytes: document.bytes });
    documents.set(this, document);
  }

  private document(): V3Document {
    const document = documents.get(this) ?? readDocument(this.bytes, Infinity);
    documents.set(this, document);
    return document;
  }
}

/** The bytes of a flow's payload: a message object, text, a Buffer or the JSON form. */
export function bytesOf(payload: unknown, maxDepth: number): Buffer {
  if (payload instanceof V3Message) return payload.toBuffer();
  if (Buffer.isBuffer(payload)) return payload;
  if (isV3Json(payload)) return Buffer.from(xmlOfJson(payload));
  if (typeof payload !== 'string') {
    throw new Hl7Error('BAD_PAYLOAD', 'The payload must be an HL7 v3 message, XML text, a Buffer or the JSON form');
  }
  // Templates tend to put a line break before the declaration, where XML allows none.
  const text = payload.replace(/^\ufeff?(?:\s+(?=<\?xml\s))?/, '');
  // Encoding would hide a lone surrogate, so it is refused here, with its place.
  if (ILLEGAL_CHARACTER.test(text)) guardXml(text, { maxDepth });
  return encodeXml(text);
}

export function documentOf(payload: unknown, maxDepth: number): V3Document {
  return readDocument(bytesOf(payload, maxDepth), maxDepth);
}
