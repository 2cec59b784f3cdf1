// Every place where hl7-dictionary differs from the standard in a way that would refuse a valid message or misname a group.
import type { PartDefinition } from './dictionary';

/** A version, `2.3-2.4` for a range, or `2.5-` for a version and all later ones. */
type Versions = string;

const ALL = '2.1-';

/** Version 2.6 has these structures under a misspelt name, and a faulty copy or none under the right one. */
export const MISSPELT_STRUCTURES: Record<string, string | undefined> = {
  OMG_019: 'OMG_O19',
  OML_021: 'OML_O21',
  OML_033: 'OML_O33',
  OML_035: 'OML_O35',
  ORB_028: 'ORB_O28',
  QRV_Q17: 'QVR_Q17',
};

const ORDER_DETAIL = '<OBR|RQD|RQ1|RXO|ODS|ODT>';
const COMMON_ORDER = 'COMMON_ORDER(ORC PRT* ORDER_DOCUMENT(OBX PRT* TXA)?)?';
const PROBLEMS_AND_GOALS = /^P.._PC/;
const EVERY = /./;

/** Replacements in the text of a structure (see structure-notation.ts), made in this order. */
export const STRUCTURE_CORRECTIONS: [Versions, structures: RegExp, wrong: string | RegExp, right: string][] = [
  // Names of groups
  [ALL, /^OML/, 'TIIMING(', 'TIMING('],
  ['2.3', /^SIU/, 'LOCATIONL_RESOURCE(', 'LOCATION_RESOURCE('],
  ['2.3', /^MFN/, 'XX(', 'MF_NUMERIC_OBSERVATION('],
  ['2.3', /^RQI/, 'PRDCTD(', 'PROVIDER('],
  ['2.3.1', /^PPR/, 'PATHWAY_OBSERVATION(', 'PROBLEM_OBSERVATION('],
  ['2.4', /^ORS/, 'RSPONSE(', 'RESPONSE('],
  ['2.4', /^RGR/, 'DEFINTION(', 'DEFINITION('],
  [ALL, /^ADT/, 'PATIENT_ID(', 'PATIENT('],
  ['2.5.1-2.7.1', /^MDM/, /(OBXNTE|GROUP)\(/g, 'OBSERVATION('],
  ['2.7-', /^OPL/, 'Observation/Result_Group(', 'OBSERVATION_RESULT_GROUP('],
  ['2.7-', /^OSM/, /(PERSON|POPULATION)\//g, '$1_OR_'],

  // The start of a message
  ['2.6', EVERY, /^(?=SFT|UAC|MSA)/g, 'MSH '],
  ['2.6', /^MFR_M04/, /^QRD/g, 'MSH SFT* MSA ERR* QAK? QRD'],
  ['2.5-', EVERY, /^MSH (?!SFT)/g, 'MSH SFT* '],
  ['2.5-', EVERY, 'SFT?', 'SFT*'],
  ['2.6-', EVERY, /SFT\* (?!UAC)/g, 'SFT* UAC? '],

  // Segments and groups that are optional, or that repeat
  ['2.5-2.5.1', /^OUL_R22/, 'CONTAINER(SAC INV?) ', 'CONTAINER(SAC INV?)* '],
  ['2.6', /^(ORI|RSP)/, /(TIMING|TIMING_ENCODED)\(TQ1 TQ2\*\) /g, '$1(TQ1 TQ2*)* '],
  ['2.5-2.5.1', /^SQR/, /\)\+\) DSC/g, ')+)* DSC'],
  ['2.3.1', /^ADT_A38/, /DRG$/g, 'DRG?'],
  ['2.3-2.4', /^MDM/, /OBX$/g, 'OBX+'],
  ['2.3', /^(ORM|RDE)/, 'CTI?', 'CTI*'],
  ['2.3', /^RDR/, 'RXR ', 'RXR+ '],
  ['2.7-', /^RCI/, 'RESULTS(OBX NTE*)?)?', 'RESULTS(OBX NTE*)*)*'],
  // Some pharmacy messages list notes as required, but nobody has to write one.
  [ALL, EVERY, 'NTE+', 'NTE*'],
  [ALL, /^SUR/, 'NTE)', 'NTE?)'],

  // Segments that are missing, or in the wrong group
  ['2.2', /^ORM/, 'NTE* PV1?', 'NTE* AL1* PV1?'],
  ['2.3', /^RGV/, /XX\(AL1\+ (.*?)\)\? ORDER(.*)\)\?$/g, 'AL1* $1)? ORDER$2'],
  ['2.4', /^DFT_P03/, ')+ DG1*', ' DG1* DRG?)+ DG1*'],
  ['2.6', /^ADT_A13/, 'PD1? ROL*', 'PD1? ARV* ROL*'],
  ['2.6', /^MFK_M11/, /MFI$/g, 'MFI MFA*'],
  ['2.5-2.6', /^RRE/, /RXE (?!NTE)/g, 'RXE NTE* '],

  // The standard writes "OBR, etc." for the detail of an order, and a pharmacy order's has its routes and components.
  ['2.3-2.6', PROBLEMS_AND_GOALS, /ORDER_DETAIL\(OBR( RXO)?/g, `ORDER_DETAIL(${ORDER_DETAIL}+`],
  ['2.2-', EVERY, /\|RXO\|ODS\|ODT>[*+] NTE\*/g, '$& RXR* <RXC|NTE>*'],

  // The dictionary ends at 2.7.1. These are the changes that 2.8 made to the common messages.
  ['2.8-', /^ADT/, 'IN3* ROL*', 'IN3* ROL* AUT* RF1*'],
  ['2.8-', /^(BAR|DFT)/, 'ROL*', 'PRT* ROL*'],
  ['2.8-', /^DFT/, /\(FT1/g, '$& PRT* ROL*'],
  ['2.8-', /^MDM/, 'GROUP(', 'OBXNTE('],
  ['2.8-', /^(OM[GL]|ORU_R01|VXU)/, 'NK1*', 'NK1* ARV*'],
  ['2.8-', /^OM[GL]/, 'ORDER_PRIOR(ORC', 'ORDER_PRIOR(ORC PRT*'],
  ['2.8-', /^ORU_R01/, 'ORC?', COMMON_ORDER],
  ['2.8-', /^OUL/, 'OBR ORC? NTE* PRT*', `OBR PRT* ${COMMON_ORDER} NTE*`],
  ['2.8-', /^(RAS|RDE|RDS|RGV|VXU)/, /\((ORC|RXO)(?! PRT)/g, '$& PRT*'],
  ['2.8-', /^(RAS|RDE|RDS|RGV)/, /\? PRT\* (?=RXE|ENCODING)/g, '? '],
  ['2.8-', /^(RAS|RDE|RDS|RGV)/, 'RXC*', 'RXC* CDO*'],
  ['2.8-', /^RDE/, 'COMPONENT(', 'COMPONENTS('],
  ['2.8-', /^(REF|RRI)/, /(AUTHORIZATION_CONTACT)(.*AUTHORIZATION_CONTACT)/g, '$11$22'],
  ['2.8-', /^VXU/, 'PATIENT(PV1 PV2?)', 'PATIENT_VISIT(PV1 PV2? ARV*)'],
  ['2.8-', /^VXU/, ' ORDER(', ' PERSON_OBSERVATION(OBX NTE*)* ORDER('],
  ['2.8-', /^(REF|RRI|VXU)/, '(OBX NTE*)', '(OBX PRT* NTE*)'],
  ['2.8-', EVERY, 'PRT+', 'PRT*'],
];

/** Version 2.3 has lost the mark of many fields that repeat, so it takes that mark from the next version. */
export const REPEATS_AS_IN: Record<string, string | undefined> = { '2.3': '2.3.1' };

const OPTIONAL = { opt: 1 };
const REPEATS = { rep: 0 };

/** For every version that has the field. */
export const FIELD_CORRECTIONS: [fields: string, Partial<PartDefinition>][] = [
  ['EVN-1 NK1-7 ORC-7 OBR-27 OBX-2 OBX-4 OBX-5 FT1-14 SCH-1 AIL-3 AIL-4 ROL-1 RXE-15 RXG-2 RDT-1', OPTIONAL],
  ['OM1-3 OM1-6 OM1-9 OM1-19 OM1-22 OM2-6 OM3-7', OPTIONAL],
  // Required by the standard, but not by the immunization guides under which most RXA segments are sent.
  ['RXA-4', OPTIONAL],
  ['PID-26 ORC-7 OBR-16 OBR-27 OBX-8 OBX-10 OBX-16 OBX-20 QPD-3 RDT-1', REPEATS],
  ['PID-38', { rep: 2 }],
  ['ADJ-5', { rep: 5 }],
  ['OBX-2', { rep: 1 }],
  ['OBX-4', { datatype: 'ST' }],
  ['MSH-9', { len: undefined }],
  ['OBX-5 QPD-3 RDT-1', { len: undefined, datatype: 'VARIES' }],
];

/** The fields of segments that came after the dictionary's last version. */
export const SEGMENTS_OF_2_8: Record<string, { desc: string; fields: PartDefinition[] }> = {
  CDO: {
    desc: 'Cumulative Dosage',
    fields: [
      { desc: 'Set ID - CDO', datatype: 'SI', opt: 1, rep: 1 },
      { desc: 'Action Code', datatype: 'ID', opt: 1, rep: 1 },
      { desc: 'Cumulative Dosage Limit', datatype: 'CQ', opt: 1, rep: 1 },
      { desc: 'Cumulative Dosage Limit Time Interval', datatype: 'CQ', opt: 1, rep: 1 },
    ],
  },
};

/** Values that the dictionary's tables lack. */
export const FURTHER_VALUES: Record<number, string[] | undefined> = {
  85: ['A', 'B', 'V'],
  123: ['M', 'N'],
  211: ['ISO IR6', 'JAS2020', 'JIS X 0202'],
};

/** Tables that each site defines, though the dictionary's early versions present them as HL7's own. */
export const SITE_TABLES = new Set([
  2, 5, 6, 7, 9, 17, 23, 52, 62, 63, 66, 69, 78, 83, 92, 93, 98, 112, 116, 127, 128, 130, 135, 137, 140, 141, 142, 144,
  147, 173, 174, 177, 189, 193, 230, 232, 261, 268, 269,
]);
