// Whether a line feed before something like `NEG|` ends a segment, or lies within a text of several lines.

/** The segments of every version. The definitions are not loaded for this, as every link would have to wait for them. */
const STANDARD_SEGMENTS = new Set(
  `ABS ACC ADD ADJ AFF AIG AIL AIP AIS AL1 APR ARQ ARV AUT BHS BLC BLG BPO BPX BTS BTX BUI CDM CDO CER CM0 CM1 CM2
   CNS CON CSP CSR CSS CTD CTI DB1 DEV DG1 DMI DON DPS DRG DSC DSP ECD ECR EDU EQL EQP EQU ERQ ERR EVN FAC FHS FT1
   FTS GOL GP1 GP2 GSC GSP GSR GT1 IAM IAR IIM ILT IN1 IN2 IN3 INV IPC IPR ISD ITM IVC IVT LAN LCC LCH LDP LOC LRL
   MCP MFA MFE MFI MRG MSA MSH NCK NDS NK1 NPU NSC NST NTE OBR OBX ODS ODT OH1 OH2 OH3 OH4 OM1 OM2 OM3 OM4 OM5 OM6
   OM7 OMC ORC ORG ORO OVR PAC PCE PCR PD1 PDA PDC PEO PES PID PKG PM1 PMT PR1 PRA PRB PRC PRD PRT PSG PSH PSL PSS
   PTH PV1 PV2 PYE QAK QCK QID QPD QRD QRF QRI RCP RDF RDT REL RF1 RFI RGS RMI ROL RQ1 RQD RX1 RXA RXC RXD RXE RXG
   RXO RXR RXV SAC SCD SCH SCP SDD SFT SGH SGT SHP SID SLT SPM SPR STF STZ TCC TCD TQ1 TQ2 TXA UAC UB1 UB2 URD URS
   VAR VND VTQ`.split(/\s+/),
);

/** How far past a line break `isLineFeedInText` looks. */
export const LOOKAHEAD = 256;
/** OBX-1 to OBX-4 are short. The bound keeps a long segment from being read again at each of its line breaks. */
const VALUE_STARTS_WITHIN = 2048;

/** Whether an OBX stops within its value, and the next line goes on with its units, range, flags and status. */
function continuesResult(text: string, start: number, end: number, next: number, field: string): boolean {
  if (!text.startsWith('OBX', start) || text.startsWith('OBX', next)) return false;
  const rest = (text.slice(next, next + LOOKAHEAD).split(/[\r\n]/, 1)[0] ?? '').split(field);
  if (!/^[CDFIPRSUWX]$/.test(rest[6] ?? '') || rest[4] !== '') return false;
  const valueStart = text.lastIndexOf(field, end);
  return valueStart - start < VALUE_STARTS_WITHIN && text.slice(start, valueStart).split(field).length === 5;
}

/** The segment from `start` has a break with a line feed at `end`, and what could be a segment at `next`. */
export function isLineFeedInText(text: string, start: number, end: number, next: number, field: string): boolean {
  if (continuesResult(text, start, end, next, field)) return true;
  const name = text.slice(next, next + 3);
  if (name.startsWith('Z') || STANDARD_SEGMENTS.has(name)) return false;
  // A name that no version has starts a segment only with fields, after the line end that the sender gave the header.
  const firstBreak = (from: number) => /\r\n?|\n/.exec(text.slice(from, next))?.[0];
  return text[next + 3] !== field || firstBreak(end) !== firstBreak(Math.max(0, text.indexOf('MSH')));
}
