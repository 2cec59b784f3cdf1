import { GROUP_MEMBERS, MESSAGE_MEMBERS, type Member, SEGMENT_MEMBERS } from './members';

const PAYLOAD = String.raw`[\w$]+\.payload`;
const CALL = String.raw`\([^()]*\)`;

function matches(pattern: string, code: string): boolean {
  return new RegExp(pattern, 'm').test(code);
}

function isMessage(expression: string, code: string): boolean {
  if (!/^\w+$/.test(expression)) return matches(`^${PAYLOAD}$`, expression);
  return matches(String.raw`\b${expression}\s*=\s*(${PAYLOAD}(\.clone\(\))?|\w+\.clone\(\))\s*(;|$)`, code);
}

/** Whether an expression came from a method that gives one thing, or is an item from a method that gives a list. */
function comesFrom(one: string, list: string, expression: string, code: string): boolean {
  const receiver = String.raw`[\w$.]+(?:\[\w+\])?`;
  const single = String.raw`${receiver}\.((${one})${CALL}|(${list})${CALL}\[\w+\])`;
  if (!/^\w+$/.test(expression)) return matches(`^${single}$`, expression);
  return [
    String.raw`\b${expression}\s*=\s*${single}\s*(;|$)`,
    String.raw`\b${expression}\s+of\s+${receiver}\.(${list})${CALL}\s*\)`,
    String.raw`\[[\w\s,]*\b${expression}\b[\w\s,]*\]\s*=\s*${receiver}\.(${list})${CALL}`,
    String.raw`\.(${list})${CALL}\s*\.\w+\(\s*\(?${expression}\b`,
  ].some((pattern) => matches(pattern, code));
}

/** The members to offer at the end of `code`, if it ends in a dot after what looks like a message, group or segment. */
export function membersAfter(code: string): Member[] {
  const expression = /([\w$]+(?:\.[\w$]+|\([^()]*\)|\[\w+\])*)\??\.\w*$/.exec(code.slice(-200))?.[1];
  if (!expression) return [];
  if (comesFrom('segment|addSegment', 'segments|ownSegments', expression, code)) return SEGMENT_MEMBERS;
  if (comesFrom('addGroup', 'groups', expression, code)) return GROUP_MEMBERS;
  return isMessage(expression, code) ? MESSAGE_MEMBERS : [];
}
