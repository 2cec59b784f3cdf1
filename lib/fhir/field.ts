// Reads segments for the mappings, and remembers what they read, so that all else can be reported as not mapped.
import type { V2Segment } from '../v2';
import type { Conversion, FindingCode } from './conversion';

const NULL = '""';
/** What divides a field, a repetition and a component. */
const LEVELS = ['repetition', 'component', 'subcomponent'] as const;
// eslint-disable-next-line no-control-regex -- FHIR allows no control characters but these three
const CONTROLS = /[\0-\x08\x0b\x0c\x0e-\x1f]/g;

/** A field, repetition, component or subcomponent. */
export class Value {
  /** True of the explicit null too, and of nothing but delimiters. */
  readonly isEmpty: boolean;
  private parts: Value[] | undefined = undefined;
  private use: 'none' | 'part' | 'whole' = 'none';
  private isReported = false;

  constructor(
    readonly segment: Segment,
    private readonly raw: string,
    private readonly position: number,
    private readonly parent: Value | undefined,
    private readonly level: number,
  ) {
    this.isEmpty = this.contentEnd('"') === 0;
  }

  get conversion(): Conversion {
    return this.segment.conversion;
  }

  get isNull(): boolean {
    return this.isEmpty && this.raw.includes(NULL);
  }

  /** Such as `PID-5.7`, with no occurrence or repetition. */
  get field(): string {
    if (!this.parent) return `${this.segment.name}-${this.position}`;
    return this.level === 1 ? this.parent.field : `${this.parent.field}.${this.position}`;
  }

  /** Such as `NK1[2]-2[3].7`. */
  get path(): string {
    if (!this.parent) return `${this.segment.path}-${this.position}`;
    if (this.level > 1) return `${this.parent.path}.${this.position}`;
    return this.parent.divide().length > 1 ? `${this.parent.path}[${this.position}]` : this.parent.path;
  }

  /** All of the text, since senders often fail to escape a `^` or `&` in it. */
  get text(): string | undefined {
    return this.formatted?.trimStart();
  }

  /** The text with its indentation. Formatting commands that break the line do so, and the others are dropped. */
  get formatted(): string | undefined {
    if (this.isEmpty) return undefined;
    this.markUsed();
    return this.unescaped() || undefined;
  }

  /** The first part, which is where a code stands whether or not the message's version gives it a text. */
  get code(): string | undefined {
    return this.at(1).text?.replace(/\s+/g, ' ');
  }

  /** The text, for a condition or an identity, which does not count as mapping it. */
  peek(): string | undefined {
    return this.isEmpty ? undefined : this.unescaped().trimStart() || undefined;
  }

  /** A part, counted from 1. A subcomponent is its own first part. */
  at(position: number): Value {
    if (this.isEmpty) return this;
    if (this.level === LEVELS.length) return position === 1 ? this : this.segment.nothing;
    return this.divide()[position - 1] ?? this.segment.nothing;
  }

  /** The parts, with the empty ones. */
  divide(): Value[] {
    const level = LEVELS[this.level];
    if (!level) return [this];
    if (this.parts) return this.parts;
    // By hand, since most values have one part, and this is where a conversion spends its time.
    const { raw, segment } = this;
    const delimiter = this.conversion.delimiters[level];
    const parts: Value[] = [];
    for (let start = 0, end = 0; end < raw.length || start === 0; start = end + 1) {
      end = delimiter ? raw.indexOf(delimiter, start) : -1;
      if (end < 0) end = raw.length;
      parts.push(
        start === end
          ? segment.nothing
          : new Value(segment, raw.slice(start, end), parts.length + 1, this, this.level + 1),
      );
    }
    return (this.parts = parts);
  }

  markUsed(): void {
    this.use = 'whole';
    for (let above = this.parent; above?.use === 'none'; above = above.parent) above.use = 'part';
  }

  /** Reports once, however many mappings read the value. */
  report(severity: 'warning' | 'info', code: FindingCode, text: string): undefined {
    if (!this.isReported) this.conversion.report(severity, code, this.path, text);
    this.isReported = true;
    this.markUsed();
  }

  reportUnused(): void {
    if (this.isNull) this.report('info', 'EXPLICIT_NULL', 'is the explicit null, so its element has no value');
    else if (this.isEmpty || this.use === 'whole') return;
    else if (this.use === 'none') this.report('info', 'NOT_MAPPED', 'is not mapped');
    else for (const part of this.divide()) part.reportUnused();
  }

  /** Where the text ends, before trailing blanks, delimiters and `alsoIgnored`. */
  private contentEnd(alsoIgnored?: string): number {
    const { raw } = this;
    const { repetition, component, subcomponent } = this.conversion.delimiters;
    let end = raw.length;
    for (; end > 0; end--) {
      const last = raw.charAt(end - 1);
      if (last > ' ' && last !== component && last !== subcomponent && last !== repetition && last !== alsoIgnored)
        break;
    }
    return end;
  }

  private unescaped(): string {
    const { message, delimiters } = this.conversion;
    let raw = this.raw.slice(0, this.contentEnd());
    if (delimiters.escape && raw.includes(delimiters.escape)) {
      raw = message.content.unescape(withoutFormatting(raw, delimiters.escape));
    }
    return raw.replace(CONTROLS, '').trimEnd();
  }
}

function withoutFormatting(raw: string, escape: string): string {
  const pieces = raw.split(escape);
  let text = pieces[0] ?? '';
  for (let at = 1; at < pieces.length; at += 2) {
    const [sequence = '', after] = [pieces[at], pieces[at + 1]];
    if (after === undefined) text += escape + sequence;
    else if (/^\.(sp|ce) ?\d*$/.test(sequence)) text += `\n${after}`;
    else if (/^\.sk ?\d*$/.test(sequence)) text += ` ${after}`;
    else if (/^(?:[HN]|\.(?:fi|nf|in|ti) ?[+-]?\d*)$/.test(sequence)) text += after;
    else text += escape + sequence + escape + after;
  }
  return text;
}

export class Segment {
  readonly name: string;
  readonly nothing: Value;
  private readonly fields: Value[];
  private isUsed = false;

  constructor(
    readonly conversion: Conversion,
    readonly source: V2Segment,
    /** Such as `PID`, or `OBX[2]` where there are several. */
    readonly path: string,
  ) {
    this.name = source.name;
    this.nothing = new Value(this, '', 0, undefined, 0);
    const raws = source.toString().split(conversion.delimiters.field);
    // MSH-1 and MSH-2 are the delimiters.
    if (this.name === 'MSH') raws.splice(0, 2, '', '', '');
    else raws[0] = '';
    this.fields = raws.map((raw, at) => (raw === '' ? this.nothing : new Value(this, raw, at, undefined, 0)));
  }

  has(field: number): boolean {
    return !this.whole(field).isEmpty;
  }

  /** Whether it has more than a set ID. */
  hasContent(): boolean {
    this.ignore(1);
    return this.fields.some((field, at) => at > 1 && !field.isEmpty);
  }

  hasNull(): boolean {
    return this.fields.some((field) => field.isNull);
  }

  /** A field with all its repetitions. */
  whole(field: number): Value {
    this.isUsed = true;
    return this.fields[field] ?? this.nothing;
  }

  /** The first repetition that is not empty. */
  field(field: number): Value {
    const whole = this.whole(field);
    return whole.isEmpty ? whole : (whole.divide().find((repetition) => !repetition.isEmpty) ?? this.nothing);
  }

  /** What `map` makes of each repetition that is not empty. */
  each<T>(field: number, map: (repetition: Value) => T | undefined): T[] {
    const whole = this.whole(field);
    const results: T[] = [];
    for (const repetition of whole.isEmpty ? [] : whole.divide()) {
      const result = repetition.isEmpty ? undefined : map(repetition);
      if (result !== undefined) results.push(result);
    }
    return results;
  }

  /** The repetitions as the lines of a text. */
  lines(field: number): string | undefined {
    const whole = this.whole(field);
    const lines = whole.isEmpty ? [] : whole.divide().map((line) => line.formatted ?? '');
    return lines.join('\n').trimEnd() || undefined;
  }

  /** A field's first component, which does not count as mapping it. */
  peek(field: number): string | undefined {
    return this.field(field).at(1).peek();
  }

  /** For fields that only steer the exchange or the mapping, such as a set ID. */
  ignore(...fields: number[]): void {
    for (const field of fields) this.whole(field).markUsed();
  }

  /** Warns that FHIR needs the field, and returns what stands in for it. */
  missing<T>(field: number, standIn: T): T {
    const path = `${this.path}-${field}`;
    this.conversion.report('warning', 'MISSING_VALUE', path, 'has no usable value, so its element is marked absent');
    return standIn;
  }

  reportUnused(): void {
    if (this.isUsed) for (const field of this.fields) field.reportUnused();
    else if (this.fields.some((field) => !field.isEmpty)) {
      this.conversion.report('info', 'NOT_MAPPED', this.path, 'is not mapped');
    }
  }
}
