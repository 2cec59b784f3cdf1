// EI, and the pair of them that is an EIP.
import type { Identifier, Reference, Specimen } from '@medplum/fhirtypes';
import { list } from '../elements';
import type { Value } from '../field';
import { identifierType } from './cx';
import { authority } from './hd';

/** `field` is another field that holds the same numbers, and so has the same system. */
export function ei(value: Value, type?: string, field?: string): Identifier | undefined {
  const id = value.at(1).text;
  if (!id) return undefined;
  return {
    type: type ? identifierType(type) : undefined,
    ...authority(value, 2, () => field ?? value.field, type),
    value: id,
  };
}

export function eip(value: Value): Identifier[] {
  return list(ei(value.at(1), 'PGN'), ei(value.at(2), 'FGN'));
}

/** A specimen that the message only names. A reference has room for one identifier. */
export function eipReference(value: Value): Reference<Specimen> | undefined {
  const identifier = ei(value.at(1), 'PGN') ?? ei(value.at(2), 'FGN');
  return identifier && { type: 'Specimen', identifier };
}
