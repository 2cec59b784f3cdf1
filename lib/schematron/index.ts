export type { SchematronFinding } from './findings';
export { SchematronValidator, type SchematronOptions, type SchematronResult } from './validator';
