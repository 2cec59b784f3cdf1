import type { CodeableConcept, Extension, Identifier } from '@medplum/fhirtypes';
import { extension, fixedConcept, v2Table } from '../elements';
import type { Value } from '../field';
import { concept } from './cwe';
import { period } from './dtm';
import { authority } from './hd';

const IDENTIFIER_TYPE = { table: 203 };

export function identifierType(code: string): CodeableConcept {
  return fixedConcept(v2Table(IDENTIFIER_TYPE.table), code);
}

function checkDigit(digit: Value, scheme: Value): Extension[] | undefined {
  if (digit.isEmpty && scheme.isEmpty) return undefined;
  return [
    extension('identifier-checkDigit', { valueString: digit.text }),
    extension('namingsystem-checkDigit', { valueString: scheme.text }),
  ];
}

/** Where a data type has the parts of an identifier. */
export interface IdentifierLayout {
  value: number;
  checkDigit: number;
  authority: number;
  type: number;
}

export interface IdentifierDefaults {
  /** The type that the field gives its identifiers. */
  type?: string;
  /** Another field that holds the same numbers, and so has the same system. */
  field?: string;
}

export function identifierIn(
  value: Value,
  layout: IdentifierLayout,
  defaults: IdentifierDefaults = {},
): Identifier | undefined {
  const id = value.at(layout.value).text;
  if (!id) return undefined;
  const type = value.at(layout.type);
  return {
    extension: checkDigit(value.at(layout.checkDigit), value.at(layout.checkDigit + 1)),
    type: concept(type, IDENTIFIER_TYPE) ?? (defaults.type ? identifierType(defaults.type) : undefined),
    ...authority(value.at(layout.authority), 1, () => defaults.field ?? value.field, type.code ?? defaults.type),
    value: id,
  };
}

const CX: IdentifierLayout = { value: 1, checkDigit: 2, authority: 4, type: 5 };

export function cx(value: Value, defaults?: IdentifierDefaults): Identifier | undefined {
  const identifier = identifierIn(value, CX, defaults);
  if (identifier) identifier.period = period(value.at(7), value.at(8));
  return identifier;
}

/** PID-19 and NK1-37. */
export function socialSecurityNumber(value: Value): Identifier | undefined {
  const id = value.at(1).text;
  if (!id) return undefined;
  const system = value.conversion.site.identifierSystems.get(value.field) ?? 'http://hl7.org/fhir/sid/us-ssn';
  return { type: identifierType('SS'), system, value: id };
}
