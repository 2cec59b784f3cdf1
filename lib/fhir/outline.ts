// Sorts a message's segments by patient and order. Its groups decide wherever the order of segments alone is ambiguous.
// All else goes by that order, so that a segment that the sender's version lacks, or puts elsewhere, is still mapped.
import type { Conversion } from './conversion';
import { Segment } from './field';

/** A segment with those that belong to it. */
export interface Block {
  lead: Segment;
  notes: Segment[];
  /** PRT and ROL. */
  participations: Segment[];
  /** Only a specimen has them. */
  observations: Block[];
}

export class Blocks {
  constructor(readonly all: Block[] = []) {}

  named(...names: string[]): Block[] {
    return this.all.filter(({ lead }) => names.includes(lead.name));
  }

  first(name: string): Segment | undefined {
    return this.all.find(({ lead }) => lead.name === name)?.lead;
  }
}

export interface PatientOutline {
  /** What belongs to no order. The header's segments are the first patient's. */
  own: Blocks;
  orders: Blocks[];
}

/** These may stand between a segment and its notes or participations. */
const BETWEEN = /^(?:Z..|ARV|OH\d|TCD|SID|CTD|TQ2)$/;
const OF_AN_ORDER = new Set(['TQ1', 'RXO', 'RXA', 'RXR', 'OBX', 'SPM', 'DG1']);

/** A further ORC or OBR starts the next order. An ORC that follows its OBR shares its group. */
function startsOrder(order: Blocks, segment: Segment): boolean {
  if (order.first(segment.name)) return true;
  return segment.name === 'ORC' && order.first('OBR')?.source.groupPath !== segment.source.groupPath;
}

/** A further test that lacks its own ORC falls into the group of prior results too, and must not be lost. */
function startsQuote({ name, source }: Segment): boolean {
  if (name === 'ORC') return ['PR', 'RE'].includes(source.get('1'));
  return name === 'OBR' ? ['F', 'C'].includes(source.get('25')) : ['PID', 'PV1', 'AL1'].includes(name);
}

export function readSegments(conversion: Conversion): Segment[] {
  const { message } = conversion;
  const counts = new Map<string, number>();
  return message.segments().map((source) => {
    const count = (counts.get(source.name) ?? 0) + 1;
    counts.set(source.name, count);
    return new Segment(conversion, source, count > 1 ? `${source.name}[${count}]` : source.name);
  });
}

export function outline(segments: Segment[], type: string): PatientOutline[] {
  let patient: PatientOutline = { own: new Blocks(), orders: [] };
  const patients = [patient];
  let order: Blocks | undefined;
  let owner: Block | undefined;
  let specimen: Block | undefined;
  /** In messages that list a specimen first, and then its orders. */
  let outerSpecimen: Block | undefined;
  /** An earlier result that a new order quotes is neither this message's order nor its patient. */
  let isQuoted = false;

  for (const segment of segments) {
    const { name } = segment;
    if (!type.startsWith('OM') || !segment.source.groupPath.includes('PRIOR')) isQuoted = false;
    else if (!isQuoted && startsQuote(segment)) {
      isQuoted = true;
      segment.conversion.report('warning', 'NOT_MAPPED', segment.path, 'starts prior results, which are not converted');
    }
    // Within a result, TXA only describes an attachment.
    if (isQuoted || BETWEEN.test(name) || (name === 'TXA' && order && type !== 'MDM')) continue;
    if (name === 'NTE' || name === 'PRT' || name === 'ROL') {
      owner?.[name === 'NTE' ? 'notes' : 'participations'].push(segment);
      continue;
    }
    const block: Block = { lead: segment, notes: [], participations: [], observations: [] };
    if (name !== 'TQ1') owner = block;
    if (name === 'PID' && (patient.own.first('PID') || patient.orders.length > 0)) {
      patients.push((patient = { own: new Blocks(), orders: [] }));
    }
    if (name === 'PID' || name === 'TXA') order = specimen = outerSpecimen = undefined;

    if (name === 'ORC' || name === 'OBR' || (name === 'RXA' && (!order || order.first('RXA')))) {
      if (!order || startsOrder(order, segment)) patient.orders.push((order = new Blocks()));
      if (outerSpecimen && order.all.length === 0) order.all.push(outerSpecimen);
      specimen = undefined;
      order.all.push(block);
    } else if (name === 'SPM' && (!order || segment.source.groupPath.startsWith('/SPECIMEN'))) {
      order = undefined;
      patient.own.all.push((specimen = outerSpecimen = block));
    } else if (name === 'OBX' && specimen) {
      specimen.observations.push(block);
    } else {
      if (name === 'SPM') specimen = block;
      (order && OF_AN_ORDER.has(name) ? order : patient.own).all.push(block);
    }
  }
  return patients;
}
