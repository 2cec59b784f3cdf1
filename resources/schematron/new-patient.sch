<?xml version="1.0" encoding="UTF-8"?>
<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2">
  <title>A new patient for the registry (PRPA_IN201301UV02)</title>
  <ns prefix="hl7" uri="urn:hl7-org:v3"/>

  <pattern id="message">
    <rule context="/*">
      <assert id="interaction" test="self::hl7:PRPA_IN201301UV02">The message must be a PRPA_IN201301UV02.</assert>
      <assert id="one-patient" test="count(hl7:controlActProcess//hl7:patient) = 1">
        The message must register exactly one patient.
      </assert>
    </rule>
  </pattern>

  <pattern id="patient">
    <rule context="hl7:patient">
      <assert id="patient-id" test="hl7:id[@root and @extension]">
        The patient needs an id with a root and an extension.
      </assert>
      <assert id="family-name" test="hl7:patientPerson/hl7:name/hl7:family[normalize-space()]">
        The patient needs a family name.
      </assert>
      <assert id="birth-time" role="warning" test="hl7:patientPerson/hl7:birthTime">
        The patient should have a date of birth.
      </assert>
    </rule>
    <rule context="hl7:patientPerson/hl7:birthTime[not(@nullFlavor)]">
      <assert id="birth-date" test="matches(@value, '^\d{4}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])')">
        The date of birth must be written YYYYMMDD.
      </assert>
    </rule>
    <rule context="hl7:patientPerson/hl7:administrativeGenderCode[not(@nullFlavor)]">
      <assert id="gender" test="@code = ('F', 'M', 'UN')">The gender must be F, M or UN.</assert>
    </rule>
  </pattern>
</schema>
