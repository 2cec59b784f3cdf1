import type { FieldGroups } from './fields';

const THIS_PACKAGE = "This package's version";
const DEVICE = 'OID or OID^extension';
const CHECKS_WRAPPER = 'validateWrapper=true';

export const MESSAGE_FIELDS: FieldGroups = {
  charsets: {
    charset: {
      label: 'Always use',
      placeholder: 'As each message says',
      hint: 'Such as UTF-8 or 8859/1. It overrides MSH-18 when reading, and text is converted to it when sending.',
    },
    fallbackCharset: { label: 'If unknown', hint: 'For a message that names none and is not valid UTF-8.' },
  },
  header: {
    validateHeader: { label: 'Refuse messages whose header differs from these' },
    sendingApplication: { label: 'Sending application', placeholder: 'MSH-3' },
    sendingFacility: { label: 'Sending facility', placeholder: 'MSH-4' },
    receivingApplication: { label: 'Receiving application', placeholder: 'MSH-5' },
    receivingFacility: { label: 'Receiving facility', placeholder: 'MSH-6' },
    processingId: { label: 'Processing ID', placeholder: 'MSH-11: P, T or D' },
    version: {
      label: 'Version',
      placeholder: 'MSH-12, e.g. 2.5.1',
      hint: 'A blank value is not checked. The values also fill gaps in the header of an ACK, but never change a message that is sent.',
    },
  },
  ownMessages: {
    security: { label: 'Security', placeholder: 'MSH-8' },
    countryCode: { label: 'Country', placeholder: 'MSH-17' },
    language: { label: 'Language', placeholder: 'MSH-19' },
    conformanceId: { label: 'Conformance ID', placeholder: 'MSH-21' },
  },
  cannedNaks: {
    fieldSeparator: { label: 'Field separator' },
    encodingCharacters: { label: 'Encoding characters' },
    declaredCharset: { label: 'Character set', placeholder: 'MSH-18' },
    charsetHandling: { label: 'Character set handling', placeholder: 'MSH-20' },
  },
  sft: {
    sft: { label: 'Add SFT to ACKs and sent messages (2.5 and later)' },
    sftVendor: { label: 'Vendor', when: 'sft=true' },
    sftRelease: { label: 'Release', when: 'sft=true', placeholder: THIS_PACKAGE },
    sftProduct: { label: 'Product', when: 'sft=true' },
    sftBinaryId: { label: 'Binary ID', when: 'sft=true', placeholder: THIS_PACKAGE },
    sftInformation: { label: 'Information', when: 'sft=true' },
    sftInstallDate: { label: 'Install date', when: 'sft=true', placeholder: 'YYYYMMDD' },
  },
  wrapper: {
    validateWrapper: { label: 'Refuse messages whose wrapper is not valid' },
    interactionId: {
      label: 'Allowed interactions',
      when: CHECKS_WRAPPER,
      placeholder: 'Any',
      hint: 'Such as PRPA_IN201301UV02. Separate several with commas.',
    },
    processingCode: {
      label: 'Processing code',
      options: { '': 'Any', P: 'P: production', T: 'T: training', D: 'D: debugging' },
    },
    processingModeCode: {
      label: 'Processing mode',
      options: { '': 'Any', T: 'T: current', A: 'A: archive', I: 'I: initial load', R: 'R: restore' },
    },
    versionCode: {
      label: 'Version',
      placeholder: 'Any',
      hint: 'These three are checked only if the box above is ticked.',
    },
    maxXmlDepth: { label: 'Deepest XML', unit: 'levels' },
  },
  wrapperReplies: {
    immediateAckInteraction: {
      label: 'ACK',
      when: 'ackMode=immediate,original',
      hint: 'IHE senders expect MCCI_IN000002UV01.',
    },
    acceptAckInteraction: { label: 'Accept ACK', when: 'ackMode=deferred,queued' },
    applicationAckInteraction: { label: 'Application ACK' },
    typeCodeForm: {
      label: 'Type code as',
      options: { element: 'An element (2008 schemas)', attribute: 'An attribute (2010 schemas)' },
    },
    localDevice: { label: 'Our device', placeholder: DEVICE },
    remoteDevice: {
      label: 'Their device',
      placeholder: DEVICE,
      hint: 'For where no message names the devices: a first poll, or the NAK for unreadable bytes.',
    },
  },
};
