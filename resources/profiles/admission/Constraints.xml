<?xml version="1.0" encoding="UTF-8"?>
<ConformanceContext UUID="north-admission">
  <Predicates>
    <Segment>
      <ByID ID="PV1">
        <Predicate Target="3[1]" TrueUsage="R" FalseUsage="O">
          <Description>The patient class is I.</Description>
          <Condition>
            <PlainText Path="2[1]" Text="I" IgnoreCase="false" NotPresentBehavior="FAIL"/>
          </Condition>
        </Predicate>
      </ByID>
    </Segment>
  </Predicates>
  <Constraints>
    <Datatype>
      <ByID ID="CX">
        <Constraint ID="NORTH-1">
          <Description>A medical record number has six digits.</Description>
          <Assertion>
            <IMPLY>
              <PlainText Path="5[1]" Text="MR" IgnoreCase="false" NotPresentBehavior="FAIL"/>
              <Format Path="1[1]" Regex="\d{6}"/>
            </IMPLY>
          </Assertion>
        </Constraint>
      </ByID>
    </Datatype>
  </Constraints>
</ConformanceContext>
