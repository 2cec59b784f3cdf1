<?xml version="1.0" encoding="UTF-8"?>
<ValueSetLibrary ValueSetLibraryIdentifier="north-admission">
  <ValueSetDefinitions>
    <ValueSetDefinition BindingIdentifier="Sex" Name="Sex" Extensibility="Closed">
      <ValueElement Value="F" DisplayName="Female" CodeSystem="HL70001" Usage="R"/>
      <ValueElement Value="M" DisplayName="Male" CodeSystem="HL70001" Usage="R"/>
      <ValueElement Value="U" DisplayName="Unknown" CodeSystem="HL70001" Usage="R"/>
    </ValueSetDefinition>
    <ValueSetDefinition BindingIdentifier="PatientClass" Name="PatientClass" Extensibility="Closed">
      <ValueElement Value="E" DisplayName="Emergency" CodeSystem="HL70004" Usage="R"/>
      <ValueElement Value="I" DisplayName="Inpatient" CodeSystem="HL70004" Usage="R"/>
      <ValueElement Value="O" DisplayName="Outpatient" CodeSystem="HL70004" Usage="R"/>
    </ValueSetDefinition>
  </ValueSetDefinitions>
</ValueSetLibrary>
