export const HL7_NAMESPACE = 'urn:hl7-org:v3';

/** The transmission infrastructure's own interactions. */
export const INTERACTION = {
  plainAccept: 'MCCI_IN000002UV01',
  immediateAck: 'MCCI_IN000004UV01',
  deferredRequest: 'MCCI_IN000005UV01',
  deferredAccept: 'MCCI_IN000006UV01',
  deferredAck: 'MCCI_IN000007UV01',
  acceptOfAck: 'MCCI_IN000008UV01',
  poll: 'MCCI_IN100001UV01',
  polledAck: 'MCCI_IN100002UV01',
  pollDone: 'MCCI_IN100003UV01',
  pollNext: 'MCCI_IN100004UV01',
  pollEmpty: 'MCCI_IN100005UV01',
} as const;

/** Compares without realm and version, so that MCCI_IN000002UV and MCCI_IN000002CA are the same interaction. */
export function isOneOf(interaction: string, ...others: string[]): boolean {
  const stem = (name: string): string => name.replace(/(?<=_IN\d{6})[A-Z]{2}\d*$/, '');
  return others.some((other) => stem(other) === stem(interaction));
}

export function isAcceptAck(interaction: string): boolean {
  return isOneOf(interaction, INTERACTION.plainAccept, INTERACTION.deferredAccept, INTERACTION.acceptOfAck);
}

export function isApplicationAck(interaction: string): boolean {
  return isOneOf(interaction, INTERACTION.immediateAck, INTERACTION.deferredAck, INTERACTION.polledAck);
}

/** An interaction names the root element, so it has to be an XML name. */
export function isInteractionName(name: string): boolean {
  return /^[A-Za-z_][\w.-]*$/.test(name);
}
