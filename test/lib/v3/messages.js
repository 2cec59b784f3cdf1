// Invented v3 messages.
const { createV3Dialect } = require('../../../dist/lib/v3/dialect');

const CONTROL_ACT = `<controlActProcess classCode="CACT" moodCode="EVN">
    <code code="PRPA_TE201301UV02"/>
    <subject typeCode="SUBJ"><patient classCode="PAT">
      <id root="2.999.7" extension="007"/><id root="2.999.8" extension="B-2"/>
      <name><family>Müller &amp; Sørensen</family></name>
    </patient></subject>
  </controlActProcess>`;

function message({
  interaction = 'PRPA_IN201301UV02',
  id = 'root="2.999.1" extension="0042"',
  acknowledgement = '',
  controlAct = CONTROL_ACT,
  encoding = 'UTF-8',
} = {}) {
  return `<?xml version="1.0" encoding="${encoding}"?>
<${interaction} xmlns="urn:hl7-org:v3" ITSVersion="XML_1.0">
  <id ${id}/>
  <creationTime value="20240131093000"/>
  <versionCode code="V3PR1"/>
  <interactionId root="2.16.840.1.113883.1.6" extension="${interaction}"/>
  <processingCode code="T"/>
  <processingModeCode code="I"/>
  <acceptAckCode code="AL"/>
  <receiver typeCode="RCV"><device classCode="DEV" determinerCode="INSTANCE"><id root="2.999.20"/></device></receiver>
  <sender typeCode="SND"><device classCode="DEV" determinerCode="INSTANCE"><id root="2.999.10" extension="Süd"/></device></sender>
  ${acknowledgement}${controlAct}
</${interaction}>`;
}

/** A peer's answer to some other message. */
function response(interaction, code, controlAct = '') {
  const acknowledgement = `<acknowledgement><typeCode code="${code}"/>
    <targetMessage><id root="2.999.1" extension="other"/></targetMessage>
    <acknowledgementDetail typeCode="W"><text>Seen <![CDATA[<twice>]]></text></acknowledgementDetail>
  </acknowledgement>`;
  return message({ interaction, id: 'root="2.999.2" extension="R1"', acknowledgement, controlAct });
}

function withPrefix(xml) {
  return xml.replace(/<(\/?)(?=[A-Za-z])(?!twice)/g, '<$1v3:').replace('xmlns=', 'xmlns:v3=');
}

const NHS_ACK = `<MCCI_IN010000UK13 xmlns="urn:hl7-org:v3">
  <id root="AAAAAAAA-0000-4000-8000-000000000001"/><creationTime value="20240131093000"/>
  <interactionId root="2.999.12" extension="MCCI_IN010000UK13"/>
  <processingCode code="P"/><processingModeCode code="T"/><acceptAckCode code="NE"/>
  <acknowledgement typeCode="AR">
    <acknowledgementDetail typeCode="ER"><code code="101" displayName="Not registered"/></acknowledgementDetail>
    <messageRef><id root="AAAAAAAA-0000-4000-8000-000000000002"/></messageRef>
  </acknowledgement>
  <communicationFunctionRcv><device><id root="2.999.5" extension="1"/></device></communicationFunctionRcv>
  <communicationFunctionSnd><device><id root="2.999.5" extension="2"/></device></communicationFunctionSnd>
  <ControlActEvent classCode="CACT" moodCode="EVN"/>
</MCCI_IN010000UK13>`;

/** The envelope of text or bytes, as a link with these settings reads it. */
function read(content, settings = {}) {
  return createV3Dialect(settings).read(Buffer.from(content)).messages[0];
}

module.exports = { CONTROL_ACT, message, NHS_ACK, read, response, withPrefix };
