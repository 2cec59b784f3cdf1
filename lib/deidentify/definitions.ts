// The definitions that a message is read by: those of its version, filled up from others.
import { type PartDefinition, definitionsFor } from '../v2/definitions';

export const UNTYPED: PartDefinition = { desc: '', datatype: '', opt: 1, rep: 1 };

/** Old versions leave composite fields untyped, and new ones those that they withdrew. This one types them all. */
const FULLEST_VERSION = '2.5.1';
const NEWEST_VERSION = '2.7.1';
const isVague = ({ datatype }: PartDefinition) => /^(ST|CM|CM_.*|COMP_.*|WD|)$/.test(datatype);

/** A segment's fields, with those of later versions, which senders borrow. None if no version defines it. */
function mergeFields(version: string, segment: string): PartDefinition[] {
  const [own, fullest, newest] = [version, FULLEST_VERSION, NEWEST_VERSION].map(
    (one) => definitionsFor(one).segments.get(segment)?.fields,
  );
  if (segment.startsWith('Z')) return [];
  const length = Math.max(...[own, fullest, newest].map((fields) => fields?.length ?? 0));
  return Array.from({ length }, (_, at) => {
    const [mine, other] = [own?.[at], fullest?.[at]];
    if (!mine) return { ...(other ?? (newest?.[at] as PartDefinition)), opt: 1 };
    const isOld = version < '2.3';
    return other && (isOld || isVague(mine)) ? { ...mine, datatype: other.datatype } : mine;
  });
}

function mergeComponents(version: string, datatype: string): PartDefinition[] {
  const parts = [version, FULLEST_VERSION].map((one) => definitionsFor(one).dataTypes.get(datatype)?.subfields);
  const [own = [], fullest = []] = parts;
  return [...own, ...fullest.slice(own.length).map((part) => ({ ...part, opt: 1 }))];
}

/** Only what is defined is kept, so that no message can make this grow. */
function cached(merge: (version: string, name: string) => PartDefinition[]) {
  const known = new Map<string, PartDefinition[]>();
  return (version: string, name: string): PartDefinition[] => {
    const key = `${version} ${name}`;
    const parts = known.get(key) ?? merge(version, name);
    if (parts.length > 0) known.set(key, parts);
    return parts;
  };
}

/** They take a version as `definitionsFor` names it. */
export const [fieldsOf, componentsOf] = [cached(mergeFields), cached(mergeComponents)];
