// What devices and sloppy peers really send, byte for byte. The patients are invented.
const PID = 'PID|1||7001||Quill^Ada\r';

module.exports = {
  heartRate: (value) => `MSH|^~\\&|||||||ORU^R01|204|P|2.3.1|\rOBX||NM|101^HR|2101|${value}||||||F\r`,
  MONITOR_START: 'MSH|^~\\&|||||||QRY^R02|1203|P|2.3.1\rQRD|20260101080000|R|I|Q1|||||RES\rQRF|MON||||0&0^1^1^1^\r',
  ANALYSER_QUERY:
    'MSH|^~\\&|CHEM|LAB|||20260101080000||QRY^Q02|31|P|2.3.1||||||ASCII\rQRD|20260101080000|R|D|4|||RD|S-0042|OTH|||T\r',
  QCK: 'MSH|^~\\&|||CHEM|LAB|20260101080001||QCK^Q02|K1|P|2.3.1||||||ASCII\rMSA|AA|31\rQAK|SR|OK\r',
  DSR: 'MSH|^~\\&|||CHEM|LAB|20260101080001||DSR^Q03|D1|P|2.3.1||||||ASCII\rMSA|AA|31\rQAK|SR|OK\rDSP|1||S-0042\r',
  ANALYSER_RESULT: `MSH|^~\\&|CHEM|LAB|||20260101080500||ORU^R01|32|P|2.3.1||||0||ASCII\r${PID}OBR|1|S-0042\rOBX|1|NM|K||6.8|mmol/L\r`,
  ACK_EMPTY_MSA2: 'MSH|^~\\&|PACS|RAD|||20260101||ACK|r1|P|2.3\rMSA|AA|\r',
  ACK_FIXED_MSA2: 'MSH|^~\\&|LIS|LAB|||20260101||ACK^R01|1|P|2.3.1\rMSA|AA|1|Message accepted\r',
  ACK_PLAIN: 'MSH|^~\\&|PACS|RAD|||20260101||ACK|r1|P|2.3\rMSA|AA|M1\r',
  ACK_SHORT_HEADER: 'MSH|^~\\&|PACS|RAD|||20260101|ACK|r1|P|2.3\rMSA|AA|M1\r',
  UNFRAMED: `MSH|^~\\&|A|F|B|F|20260101||ADT^A08|U1|P|2.5\r${PID}`,
  WRONG_TRAILER: `\x0bMSH|^~\\&|HIS|F|EHR|F|20260101||ADT^A08|E1|P|2.3\r${PID}\x1c`,
  VERTICAL_TAB_NOTE: `MSH|^~\\&|DICT|F|EHR|F|20260101||ORU^R01|V1|P|2.5\r${PID}OBX|1|TX|REP||First line\x0bsecond line||||||F\r`,
};
