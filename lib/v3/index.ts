export type { V3Identifier } from './identifier';
export type { V3Json } from './json';
export { V3Message } from './message';
export type { V3Acknowledgement, V3AcknowledgementDetail, V3Wrapper } from './wrapper';
