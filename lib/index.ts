export { Hl7Error, type Fault, type Finding } from './errors';
export * from './v2';
export * from './v3';
export * from './schematron';
export { Table } from './table/table';
export { deidentify, type DeidentifyOptions } from './deidentify/deidentify';
export * from './fhir';
