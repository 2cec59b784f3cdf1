import { MESSAGE_MEMBERS, type Member, SEGMENT_MEMBERS } from './members';

const PAYLOAD = String.raw`[\w$]+\.payload`;
const CALL = String.raw`\([^()]*\)`;

function matches(pattern: string, code: string): boolean {
  return new RegExp(pattern, 'm').test(code);
}

function isMessage(expression: string, code: string): boolean {
  if (!/^\w+$/.test(expression)) return matches(`^${PAYLOAD}$`, expression);
  return matches(String.raw`\b${expression}\s*=\s*(${PAYLOAD}(\.clone\(\))?|\w+\.clone\(\))\s*(;|$)`, code);
}

function isSegment(expression: string, code: string): boolean {
  const oneSegment = String.raw`[\w$.]+\.(segment${CALL}|addSegment${CALL}|segments${CALL}\[\w+\])`;
  if (!/^\w+$/.test(expression)) return matches(`^${oneSegment}$`, expression);
  return [
    String.raw`\b${expression}\s*=\s*${oneSegment}\s*(;|$)`,
    String.raw`\b${expression}\s+of\s+[\w$.]+\.segments${CALL}\s*\)`,
    String.raw`\.segments${CALL}\s*\.\w+\(\s*\(?${expression}\b`,
  ].some((pattern) => matches(pattern, code));
}

/** The members to offer at the end of `code`, if it ends in a dot after what looks like a message or segment. */
export function membersAfter(code: string): Member[] {
  const expression = /([\w$]+(?:\.[\w$]+|\([^()]*\)|\[\w+\])*)\??\.\w*$/.exec(code.slice(-200))?.[1];
  if (!expression) return [];
  if (isSegment(expression, code)) return SEGMENT_MEMBERS;
  return isMessage(expression, code) ? MESSAGE_MEMBERS : [];
}
