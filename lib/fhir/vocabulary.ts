// The guide's concept maps. A code that they leave as it is needs no entry: its table names its system.
import type { Coding } from '@medplum/fhirtypes';
import { SNOMED, terminology } from './elements';

/** For a CodeableConcept or Coding. */
export interface Vocabulary {
  table: number;
  translations?: Map<string, Coding>;
}

/** For an element of type `code`, which takes only the codes that FHIR lists. */
export interface CodeMap<T extends string> {
  table: number;
  translations: Map<string, T>;
  /** All that a site's own map may give. */
  allowed: T[];
}

/** Each of `codes` is a list such as `SPO=SPS MTH`, of codes that change and codes that only change their system. */
function vocabulary(table: number, codes: Record<string, string>): Vocabulary {
  const translations = new Map<string, Coding>();
  for (const [name, pairs] of Object.entries(codes)) {
    for (const [from = '', code = from] of pairs.split(' ').map((pair) => pair.split('='))) {
      translations.set(from, { system: name.includes(':') ? name : terminology(name), code });
    }
  }
  return { table, translations };
}

/** `codes` gives each FHIR code the v2 codes that become it. */
function codeMap<T extends string>(table: number, codes: Record<T, string>): CodeMap<T> {
  const allowed = Object.keys(codes) as T[];
  const pairs = allowed.flatMap((to) => codes[to].split(' ').map((from) => [from, to] as const));
  return { table, translations: new Map(pairs), allowed };
}

export const SEX = codeMap(1, { female: 'F', male: 'M', other: 'O A N', unknown: 'U' });
export const YES_NO = codeMap(136, { true: 'Y', false: 'N' });
export const NAME_USE = codeMap(200, {
  old: 'BAD',
  usual: 'D',
  official: 'L R',
  maiden: 'M',
  anonymous: 'MSK',
  nickname: 'N',
  temp: 'NAV TEMP',
});
export const ADDRESS_USE = codeMap(190, { old: 'BA', billing: 'BI', temp: 'C', work: 'B O', home: 'H' });
export const TELECOM_USE = codeMap(201, { home: 'PRN', work: 'WPN', mobile: 'PRS', temp: '', old: '' });
export const TELECOM_SYSTEM = codeMap(202, {
  phone: 'PH CP',
  fax: 'FX',
  pager: 'BP',
  email: 'Internet X.400',
  other: 'MD SAT TDD TTY',
  url: '',
  sms: '',
});
export const ENCOUNTER_STATUS = codeMap(4, { 'in-progress': 'E I O R B C N', planned: 'P', unknown: 'U' });
export const ALLERGY_CATEGORY = codeMap(127, { medication: 'DA', food: 'FA', environment: 'EA PA LA', biologic: 'AA' });
export const ALLERGY_TYPE = codeMap(127, { allergy: 'DA FA MA EA AA PA LA', intolerance: '' });
export const ALLERGY_CRITICALITY = codeMap(128, { high: 'SV', low: 'MI', 'unable-to-assess': '' });
export const REACTION_SEVERITY = codeMap(128, { severe: 'SV', moderate: 'MO', mild: 'MI' });
export const ALLERGY_STATUS = codeMap(438, {
  confirmed: 'C',
  unconfirmed: 'U P S D',
  inactive: 'I',
  'entered-in-error': 'E',
});
export const PRIORITY = codeMap(485, { stat: 'S', asap: 'A', routine: 'R', urgent: '' });
export const SPECIMEN_STATUS = codeMap(136, { available: 'Y', unavailable: 'N', unsatisfactory: '' });
export const COMPLETION_STATUS = codeMap(322, { completed: 'CP PA', 'not-done': 'RE NA', 'entered-in-error': '' });
export const DOCUMENT_STATUS = codeMap(271, {
  final: 'AU LA',
  preliminary: 'DI DO IN IP PA',
  amended: '',
  'entered-in-error': '',
});
export const DOCUMENT_AVAILABILITY = codeMap(273, { current: 'AV UN', superseded: 'OB', 'entered-in-error': 'CA' });
export const RESULT_STATUS = codeMap(85, {
  amended: 'A',
  corrected: 'C',
  'entered-in-error': 'D W',
  final: 'F',
  preliminary: 'P',
  cancelled: 'X',
  registered: '',
  unknown: '',
});
export const REPORT_STATUS = codeMap(123, {
  registered: 'O I S',
  preliminary: 'P',
  corrected: 'C',
  partial: 'R',
  final: 'F',
  cancelled: 'X',
  amended: '',
  appended: '',
  'entered-in-error': '',
  unknown: '',
});
export const ORDER_STATUS = codeMap(38, {
  revoked: 'CA DC RP',
  completed: 'CM',
  'entered-in-error': 'ER',
  'on-hold': 'HD',
  active: 'IP SC',
  draft: '',
  unknown: '',
});
export const ORDER_CONTROL = codeMap(119, {
  active: 'AF CA HD NW OK PR PY RL RO RQ',
  revoked: 'CR DC DF DR OC OD',
  completed: 'FU',
  'on-hold': 'HR OH',
  'entered-in-error': '',
  draft: '',
  unknown: '',
});
export const APPOINTMENT_STATUS = codeMap(278, {
  pending: 'Pending',
  waitlist: 'Waitlist',
  booked: 'Booked',
  'checked-in': 'Started',
  fulfilled: 'Complete',
  cancelled: 'Cancelled',
  'entered-in-error': 'Deleted',
  noshow: 'Noshow',
  proposed: '',
  arrived: '',
});
export const PARTICIPANT_STATUS = codeMap(278, {
  accepted: 'Booked Started Complete',
  tentative: 'Pending Waitlist',
  declined: 'Cancelled Deleted',
  'needs-action': '',
});

export const MARITAL_STATUS = vocabulary(2, {
  'v3-MaritalStatus': 'D M S W C I A=L G=T P=T R=T E=L N=A B=U',
  'v3-NullFlavor': 'U=UNK O=OTH T=NAVU',
});
export const RELIGION = vocabulary(6, {
  'v3-ReligiousAffiliation':
    'A=1007 B=1009 E=1069 J=1026 L=1028 M=1027 N=1020 P=1077 AGN=1004 ATH=1007 BAH=1008 BRE=1062 BMA=1029 BTH=1051 ' +
    'CHR=1013 ANG=1005 AOG=1061 BAP=1009 CRR=1079 CHS=1063 COC=1064 COG=1065 COL=1066 EOT=1068 EPI=1069 FRQ=1071 ' +
    'FUL=1072 JWN=1025 MOM=1027 LUT=1028 MET=1073 NAZ=1075 ORT=1036 PEN=1038 PRE=1076 PRO=1077 PRC=1078 QUA=1071 ' +
    'REC=1079 CAT=1041 SAA=1080 SEV=1001 UCC=1082 UNI=1052 UNU=1081 CNF=1014 DOC=1067 HSH=1020 HVA=1020 HOT=1020 ' +
    'JAI=1024 MOS=1023 MSH=1045 MSU=1049 NAM=1074 SHN=1046 SIK=1047 SPI=1048',
});
export const RELATIONSHIP = vocabulary(63, {
  'v3-RoleCode':
    'MTH FTH SIB BRO SIS SEL=ONESELF SPO=SPS DOM=SIGOTHR CHD=CHILD GCH=GRNDCHILD NCH=NCHILD SCH=STPCHLD ' +
    'FCH=CHLDFOST PAR=PRN GRP=GRPRN EXF=EXT FND=FRND',
  'v2-0131': 'EMR=E EMC=C UNK=U OTH=O',
});
export const PATIENT_CLASS = vocabulary(4, { 'v3-ActCode': 'E=EMER I=IMP O=AMB P=PRENC' });
export const HOSPITAL_SERVICE = vocabulary(69, { 'service-type': 'MED=382 URO=222' });
export const AMBULATORY_STATUS = vocabulary(9, { 'encounter-special-arrangements': 'A2=wheel' });
export const VISIT_PRIORITY = vocabulary(217, { 'v3-ActPriority': '1=EM 2=UR 3=EL' });
export const DIAGNOSIS_TYPE = vocabulary(52, { 'diagnosis-role': 'A=AD' });
export const EVENT_REASON = vocabulary(62, { 'v3-ActReason': '01=PATRQT 02=TREAT 03=HOPERAT' });
export const ORDER_TYPE = vocabulary(482, { 'v3-RoleCode': 'I=HOSP O=OF' });
export const REPEAT_PATTERN = vocabulary(335, { 'v3-GTSAbbreviation': 'BID TID QID QOD' });
export const ROUTE = vocabulary(162, { 'v3-RouteOfAdministration': 'IM PO ID=IDINJ IV=IVINJ SC=SQ TD=TRNSDERM' });
export const COLLECTION_METHOD = vocabulary(488, { [SNOMED]: 'BIO=129314006 SCRAPS=129323009' });
export const ADMINISTRATION_METHOD = vocabulary(165, {
  [SNOMED]: 'CH=419747000 DI=421682005 IS=421257003 SH=420606003 WA=422152000',
});
export const APPOINTMENT_REASON = vocabulary(276, {
  [SNOMED]: 'ROUTINE=3780001 CHECKUP=866149003 FOLLOWUP=185389009 EMERGENCY=373110003',
});
export const CONFIDENTIALITY = vocabulary(177, {
  'v3-Confidentiality': 'V R PSY HIV AID=HIV',
  'v3-ActCode': 'EMP ETH=ETHUD',
});
export const PROVIDER_ROLE = vocabulary(443, {
  'v3-ParticipationType': 'AD=ADM AT=ATND CP=CON RP=REF',
  [SNOMED]: 'PP=446050000 PI=40570005',
});
export const OBSERVATION_TYPE = vocabulary(936, { 'v2-0936': 'RSLT QST SCI' });
export const INTERPRETATION = vocabulary(78, {
  'v3-ObservationInterpretation':
    '< > A AA B CAR D DET E EX EXP H HH HU I IE IND L LL LU MS N NCL ND NEG NR NS POS R RR S SDD SYN-R SYN-S U VS ' +
    'UNE W WR',
});
