// The fields of one segment: presence, repetition, form, length and table.
import type { Content } from '../content';
import type { Definitions, PartDefinition } from '../definitions';
import { split } from '../delimiters';
import type { Remark, Report } from './settings';
import { FORMS, NULL, isBlank, isInTable } from './values';

const REQUIRED = 2;

export class SegmentChecker {
  constructor(
    private readonly content: Content,
    private readonly definitions: Definitions,
    private readonly report: Report,
  ) {}

  check(name: string, text: string, location: string): void {
    const values = text.split(this.content.delimiters.field);
    if (name === 'MSH') values.splice(1, 0, '');
    values.forEach((value, field) => {
      if (!/[\r\n]/.test(value)) return;
      this.report({
        check: 'dataTypes',
        code: '102',
        location: `${location}-${field}`,
        text: 'holds a line break that is not escaped',
      });
    });
    this.definitions.segments.get(name)?.fields.forEach((listed, at) => {
      const field = at + 1;
      const value = values[field] ?? '';
      if ((name === 'MSH' && field <= 2) || (value === '' && listed.opt !== REQUIRED)) return;
      const definition = name === 'OBX' && field === 5 ? { ...listed, datatype: values[2] ?? '' } : listed;
      this.checkField(value, definition, `${location}-${field}`);
    });
  }

  private checkField(value: string, definition: PartDefinition, location: string): void {
    if (isBlank(value, this.content.delimiters)) {
      if (definition.opt === REQUIRED) this.remark('required', '101', location, definition, 'is required');
      return;
    }
    const repetitions = split(value, this.content.delimiters.repetition);
    const used = repetitions.findLastIndex((repetition) => repetition !== '') + 1;
    if (definition.rep > 0 && used > definition.rep) {
      const text = definition.rep === 1 ? 'must not repeat' : `repeats more than ${definition.rep} times`;
      this.remark('structure', '102', location, definition, text);
    }
    const { component, subcomponent } = this.content.delimiters;
    repetitions.forEach((repetition, at) => {
      this.checkValue(repetition, definition, at > 0 ? `${location}[${at + 1}]` : location, [component, subcomponent]);
    });
  }

  /** Parts beyond those defined are passed over, as the standard tells receivers to do. */
  private checkValue(value: string, definition: PartDefinition, location: string, levels: string[]): void {
    if (value === NULL || isBlank(value, this.content.delimiters)) return;
    const { datatype, len, table } = definition;
    const first = levels.reduce((text, delimiter) => split(text, delimiter)[0] ?? '', value).trim();
    const hasFirst = first !== '' && first !== NULL;
    const isListed = hasFirst ? isInTable(first, definition, this.definitions) : undefined;
    if (isListed === false) {
      this.remark('tables', '103', location, definition, `is not a value of table ${String(table).padStart(4, '0')}`);
    }
    if (len && value.length > len && !isListed && this.content.unescape(value).length > len) {
      this.remark('lengths', '104', location, definition, `is longer than ${len} characters`);
    }
    const form = Object.hasOwn(FORMS, datatype) ? FORMS[datatype] : undefined;
    if (form) {
      if (hasFirst && !form.test(first)) this.remark('dataTypes', '102', location, definition, `is not ${form.form}`);
    } else if (levels.length > 0) {
      this.checkParts(value, datatype, location, levels);
    }
  }

  private checkParts(value: string, datatype: string, location: string, [delimiter = '', ...deeper]: string[]): void {
    const parts = split(value, delimiter);
    this.definitions.dataTypes.get(datatype)?.subfields.forEach((definition, at) => {
      const part = parts[at] ?? '';
      if (part !== '') return this.checkValue(part, definition, `${location}.${at + 1}`, deeper);
      // The message type has checks of its own. Other components are often left out by agreement.
      if (definition.opt !== REQUIRED || datatype === 'MSG') return;
      this.remark('required', '101', `${location}.${at + 1}`, definition, 'is required', true);
    });
  }

  private remark(
    check: Remark['check'],
    code: string,
    location: string,
    { desc }: PartDefinition,
    text: string,
    isDoubtful = false,
  ) {
    this.report({ check, code, location, text: `(${desc.trim()}) ${text}`, isDoubtful });
  }
}
