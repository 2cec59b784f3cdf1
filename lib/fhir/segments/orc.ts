// ORC, and what OBR repeats of it. Where both have a field, ORC's counts.
import type { Extension, Identifier, Meta, Reference, ServiceRequest } from '@medplum/fhirtypes';
import { versionRank } from '../../v2/version';
import { codeOf, codedIdentifiers, codedOrganization, coding, concept } from '../datatypes/cwe';
import { cx } from '../datatypes/cx';
import { dateTime, instant } from '../datatypes/dtm';
import { ei } from '../datatypes/ei';
import { type QuantityTiming, tq } from '../datatypes/tq';
import { xad } from '../datatypes/xad';
import { practitioner, role } from '../datatypes/xcn';
import { organization, organizationAsLocation } from '../datatypes/xon';
import { xtn } from '../datatypes/xtn';
import { type Extended, extension, list } from '../elements';
import type { Segment, Value } from '../field';
import type { Blocks } from '../outline';
import { isUsable } from '../patient-identity';
import { addProvenance, agents, dataOperation } from '../provenance';
import { CONFIDENTIALITY, ORDER_CONTROL, ORDER_STATUS } from '../vocabulary';
import { withRole } from './prt';
import { quantityTiming } from './tq1';

const ACTIVITIES = new Map([
  ['NW', 'CREATE'],
  ['SC', 'UPDATE'],
  ['OC', 'CANCEL'],
  ['CA', 'CANCEL'],
]);

/** The common fields of an order, which may lack either segment. */
export class Order {
  readonly orc: Segment | undefined;
  readonly obr: Segment | undefined;
  readonly placer: Identifier | undefined;
  readonly filler: Identifier | undefined;
  readonly participations: Segment[];
  private readonly nothing: Value;

  constructor(
    readonly blocks: Blocks,
    lead: Segment,
  ) {
    this.orc = blocks.first('ORC');
    this.obr = blocks.first('OBR');
    this.nothing = lead.nothing;
    this.placer = ei(this.either(2, 2), 'PLAC', 'ORC-2');
    this.filler = ei(this.either(3, 3), 'FILL', 'ORC-3');
    this.participations = blocks.named('ORC', 'OBR', 'RXO', 'RXA').flatMap((block) => block.participations);
  }

  /** A field of ORC. */
  field(field: number): Value {
    return this.orc?.field(field) ?? this.nothing;
  }

  /** The number by which the placer, or else the filler, will name the order again. */
  get number(): string | undefined {
    return [this.placer?.value, this.filler?.value].find(isUsable);
  }

  get identifiers(): Identifier[] {
    return list(this.placer, this.filler);
  }

  /** ORC-4 was one identifier before version 2.7, and is a pair since. */
  get groupNumbers(): { placer?: Identifier; filler?: Identifier } {
    const value = this.field(4);
    const isPair = !value.isEmpty && (versionRank(value.conversion.message.get('MSH-12.1')) ?? 0) >= 270;
    const [placer, filler] = isPair ? [ei(value.at(1), 'PGN'), ei(value.at(2), 'FGN')] : [ei(value, 'PGN')];
    return { placer, filler: ei(this.field(38), 'FGN') ?? filler };
  }

  get meta(): Meta {
    return { security: list(coding(this.field(28), CONFIDENTIALITY)) };
  }

  get status(): Extended<Pick<ServiceRequest, 'status'>> {
    const [status, _status] = this.field(5).isEmpty
      ? codeOf(this.field(1), ORDER_CONTROL)
      : codeOf(this.field(5), ORDER_STATUS);
    return { status: status ?? 'unknown', _status };
  }

  get authoredOn(): string | undefined {
    return this.orc?.peek(1) === 'NW' ? dateTime(this.field(9)) : undefined;
  }

  get businessEvent(): Extension {
    return extension('businessEvent', {
      extension: [
        { url: 'value', valueCodeableConcept: concept(this.field(1), { table: 119 }) },
        { url: 'date', valueDateTime: dateTime(this.field(9)) },
      ],
    });
  }

  get timing(): QuantityTiming | undefined {
    const tq1 = this.blocks.first('TQ1');
    return tq1 ? quantityTiming(tq1) : tq(this.either(7, 27));
  }

  get callbackNumbers(): Extension[] {
    const numbers = this.obr?.has(17) ? this.obr.each(17, xtn) : (this.orc?.each(14, xtn) ?? []);
    return numbers.map((valueContactPoint) =>
      extension('servicerequest-order-callback-phone-number', { valueContactPoint }),
    );
  }

  get alternateNumbers(): Identifier[] {
    const read = (value: Value) => cx(value, { type: 'PLAC' });
    return this.obr?.has(53) ? this.obr.each(53, read) : (this.orc?.each(33, read) ?? []);
  }

  /** A PractitionerRole if the message names the facility too. */
  get requester(): ServiceRequest['requester'] {
    const { orc } = this;
    const xcn = this.either(12, 16);
    const provider = xcn.isEmpty ? undefined : practitioner(xcn, orc?.each(24, xad));
    const facility =
      orc && organization(orc.field(21), () => ({ address: orc.each(22, xad), telecom: orc.each(23, xtn) }));
    const requester = provider ?? withRole(this.participations, 'OP')[0];
    return provider && facility
      ? role(xcn, { practitioner: provider, organization: facility })
      : (requester ?? facility);
  }

  private either(inOrc: number, inObr: number): Value {
    const [first, second] = [this.field(inOrc), this.obr?.field(inObr) ?? this.nothing];
    if (first.isEmpty) return second;
    if (second.peek() === first.peek()) second.markUsed();
    return first;
  }
}

/** Who entered, verified and gave an order. */
export function addOrderProvenance(order: Order, target: Reference): void {
  const { orc } = order;
  if (!orc || ![10, 11, 12, 17, 18, 19].some((field) => orc.has(field))) return;
  const { conversion } = orc;
  const activity = ACTIVITIES.get(orc.peek(1) ?? '');
  addProvenance(conversion, orc.field(9).peek()?.[9] ? instant(orc.field(9)) : undefined, () => {
    const onBehalfOf = codedOrganization(orc.field(17));
    const enterers = agents('enterer', orc.each(10, practitioner)).map((agent) => ({ ...agent, onBehalfOf }));
    const devices = orc.each(18, (cwe) => {
      const deviceName = list(cwe.at(2).text).map((name) => ({ name, type: 'other' as const }));
      return { who: conversion.addShared({ resourceType: 'Device', identifier: codedIdentifiers(cwe), deviceName }) };
    });
    return {
      meta: order.meta,
      target: [target],
      occurredDateTime: dateTime(orc.field(9)),
      location: organizationAsLocation(orc.field(21), { address: xad(orc.field(22)), telecom: orc.each(23, xtn) }),
      activity: activity ? dataOperation(activity) : undefined,
      agent: list(
        enterers.length > 0 ? enterers : agents('enterer', list(onBehalfOf)),
        agents('verifier', orc.each(11, practitioner)),
        agents('author', orc.each(12, practitioner)),
        agents('performer', orc.each(19, practitioner)),
        devices,
      ),
    };
  });
}
