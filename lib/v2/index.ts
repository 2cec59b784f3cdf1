export type { V2Value } from './accessors';
export type { DatePrecision } from './dates';
export type { CharsetOptions } from './detect-charset';
export type { V2Difference } from './diff';
export type { V2Group } from './group';
export type { V2Json, V2JsonValue, V2SegmentJson } from './json';
export { V2Message } from './message';
export type { V2Segment } from './segment';
