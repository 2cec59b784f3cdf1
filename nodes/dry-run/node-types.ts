// Which nodes a dry run runs for real. Any type that is not named here gets a stand-in.

/** Core nodes that only route or reshape a message, with the file of each. */
export const CORE_FILES = new Map([
  ['junction', '05-junction.js'],
  ['complete', '24-complete.js'],
  ['catch', '25-catch.js'],
  ['status', '25-status.js'],
  ['link in', '60-link.js'],
  ['link out', '60-link.js'],
  ['link call', '60-link.js'],
  ['global-config', '91-global-config.js'],
  ['function', '10-function.js'],
  ['switch', '10-switch.js'],
  ['change', '15-change.js'],
  ['range', '16-range.js'],
  ['template', '80-template.js'],
  ['trigger', '89-trigger.js'],
  ['rbe', 'rbe.js'],
  ['split', '17-split.js'],
  ['join', '17-split.js'],
  ['sort', '18-sort.js'],
  ['batch', '19-batch.js'],
  ['csv', '70-CSV.js'],
  ['html', '70-HTML.js'],
  ['json', '70-JSON.js'],
  ['xml', '70-XML.js'],
  ['yaml', '70-YAML.js'],
]);

/** Ours that only check or convert. */
export const OWN_TYPES = new Set(
  ['ack', 'deidentify', 'fhir', 'message', 'outcome', 'schematron', 'table', 'v3-wrapper', 'validate'].map(
    (name) => `hl7-${name}`,
  ),
);

/** Ours that put stored messages into a flow. */
export const SOURCE_TYPES = new Set(['hl7-mllp-in', 'hl7-file-in', 'hl7-queue-in', 'hl7-destination']);

/** The type of a node that the dry run adds, or that no message can reach. */
export const IDLE = 'hl7-idle';

export function isContainer(type: string): boolean {
  return type === 'tab' || type === 'group' || type === 'subflow' || type.startsWith('subflow:');
}

export function runsForReal(type: string): boolean {
  return CORE_FILES.has(type) || OWN_TYPES.has(type) || isContainer(type);
}
