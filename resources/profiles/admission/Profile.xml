<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented hospital's admission message, in the format that NIST's IGAMT exports. -->
<ConformanceProfile ID="north-admission" HL7Version="2.5.1">
  <MetaData Name="Admissions" OrgName="North Hospital" Version="1"/>
  <Messages>
    <Message ID="admission" Identifier="NORTH-ADMISSION" Name="Admission" Type="ADT" Event="A01" StructID="ADT_A01">
      <Segment Ref="MSH" Usage="R" Min="1" Max="1"/>
      <Segment Ref="EVN" Usage="R" Min="1" Max="1"/>
      <Segment Ref="PID" Usage="R" Min="1" Max="1"/>
      <Segment Ref="PV1" Usage="R" Min="1" Max="1"/>
    </Message>
  </Messages>
  <Segments>
    <Segment ID="MSH" Name="MSH">
      <Field Name="Field Separator" Usage="R" Min="1" Max="1" Datatype="ST"/>
      <Field Name="Encoding Characters" Usage="R" Min="1" Max="1" Datatype="ST"/>
      <Field Name="Sending Application" Usage="R" Min="1" Max="1" Datatype="ANY"/>
      <Field Name="Sending Facility" Usage="RE" Min="0" Max="1" Datatype="ANY"/>
      <Field Name="Receiving Application" Usage="RE" Min="0" Max="1" Datatype="ANY"/>
      <Field Name="Receiving Facility" Usage="RE" Min="0" Max="1" Datatype="ANY"/>
      <Field Name="Date/Time of Message" Usage="R" Min="1" Max="1" Datatype="DTM"/>
      <Field Name="Security" Usage="X" Min="0" Max="1" Datatype="ST"/>
      <Field Name="Message Type" Usage="R" Min="1" Max="1" Datatype="ANY"/>
      <Field Name="Message Control ID" Usage="R" Min="1" Max="1" Datatype="ST" MinLength="1" MaxLength="20"/>
      <Field Name="Processing ID" Usage="R" Min="1" Max="1" Datatype="ID"/>
      <Field Name="Version ID" Usage="R" Min="1" Max="1" Datatype="ID" ConstantValue="2.5.1"/>
    </Segment>
    <Segment ID="EVN" Name="EVN">
      <Field Name="Event Type Code" Usage="O" Min="0" Max="1" Datatype="ID"/>
      <Field Name="Recorded Date/Time" Usage="R" Min="1" Max="1" Datatype="DTM"/>
    </Segment>
    <Segment ID="PID" Name="PID">
      <Field Name="Set ID" Usage="O" Min="0" Max="1" Datatype="SI"/>
      <Field Name="Patient ID" Usage="X" Min="0" Max="1" Datatype="ANY"/>
      <Field Name="Patient Identifier List" Usage="R" Min="1" Max="*" Datatype="CX"/>
      <Field Name="Alternate Patient ID" Usage="X" Min="0" Max="1" Datatype="ANY"/>
      <Field Name="Patient Name" Usage="R" Min="1" Max="*" Datatype="ANY"/>
      <Field Name="Mother's Maiden Name" Usage="O" Min="0" Max="1" Datatype="ANY"/>
      <Field Name="Date/Time of Birth" Usage="RE" Min="0" Max="1" Datatype="DTM"/>
      <Field Name="Administrative Sex" Usage="RE" Min="0" Max="1" Datatype="IS" Binding="Sex"/>
    </Segment>
    <Segment ID="PV1" Name="PV1">
      <Field Name="Set ID" Usage="O" Min="0" Max="1" Datatype="SI"/>
      <Field Name="Patient Class" Usage="R" Min="1" Max="1" Datatype="IS" Binding="PatientClass"/>
      <Field Name="Assigned Patient Location" Usage="C" Min="0" Max="1" Datatype="ANY"/>
    </Segment>
  </Segments>
  <Datatypes>
    <Datatype ID="CX" Name="CX">
      <Component Name="ID Number" Usage="R" Datatype="ST"/>
      <Component Name="Check Digit" Usage="O" Datatype="ST"/>
      <Component Name="Check Digit Scheme" Usage="O" Datatype="ID"/>
      <Component Name="Assigning Authority" Usage="R" Datatype="ANY"/>
      <Component Name="Identifier Type Code" Usage="R" Datatype="ID"/>
    </Datatype>
    <Datatype ID="ANY" Name="varies"/>
    <Datatype ID="DTM" Name="DTM"/>
    <Datatype ID="ID" Name="ID"/>
    <Datatype ID="IS" Name="IS"/>
    <Datatype ID="SI" Name="SI"/>
    <Datatype ID="ST" Name="ST"/>
  </Datatypes>
</ConformanceProfile>
