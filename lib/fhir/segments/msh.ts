// The header: MSH, with SFT and MSA.
import type { Device, MessageHeader, Organization, ProvenanceEntity, Reference } from '@medplum/fhirtypes';
import { coding } from '../datatypes/cwe';
import { dateTime } from '../datatypes/dtm';
import { hdIdentifiers, hdOrganization, universalUri } from '../datatypes/hd';
import { organization, organizationName } from '../datatypes/xon';
import { ABSENT, type Extended, list, ownUri, r5Extension, v2Table } from '../elements';
import type { Entry } from '../entries';
import type { Segment, Value } from '../field';
import type { Blocks } from '../outline';
import { addProvenance, agents } from '../provenance';

const RESPONSES = new Map<string | undefined, 'ok' | 'fatal-error' | 'transient-error'>([
  ['AA', 'ok'],
  ['CA', 'ok'],
  ['AE', 'fatal-error'],
  ['CE', 'transient-error'],
  ['AR', 'transient-error'],
  ['CR', 'fatal-error'],
]);

function endpoint(address: Value, application: Value): Extended<{ endpoint: string }> {
  const hd = address.isEmpty ? application : address;
  const name = hd.at(1).text ?? hd.at(2).text;
  hd.at(3).markUsed();
  if (!name) return { endpoint: ownUri('application'), _endpoint: ABSENT };
  return { endpoint: universalUri(hd.at(2).text) ?? ownUri('application', name) };
}

export function responsibleOrganization(msh: Segment): Reference<Organization> | undefined {
  return organization(msh.field(22)) ?? hdOrganization(msh.field(4));
}

function software(sft: Segment): ProvenanceEntity {
  const [name, version] = [sft.field(3).text, sft.field(2).text];
  const installed = r5Extension('Device.version.installDate', { valueDateTime: dateTime(sft.field(6)) });
  const device: Device = {
    resourceType: 'Device',
    manufacturer: organizationName(sft.field(1)),
    deviceName: name ? [{ name, type: 'manufacturer-name' }] : undefined,
    modelNumber: sft.field(4).text,
    version: version ? [{ extension: [installed], value: version }] : undefined,
    note: sft.each(5, ({ text }) => (text ? { text } : undefined)),
  };
  return { role: 'source', what: sft.conversion.addShared(device) };
}

function response(msa: Segment | undefined): MessageHeader['response'] {
  const [code, identifier = ''] = [RESPONSES.get(msa?.peek(1)), msa?.peek(2)];
  if (!code || !/^[A-Za-z\d.-]{1,64}$/.test(identifier)) return undefined;
  msa?.ignore(1, 2);
  return { identifier, code };
}

/** Must be called first, as a message bundle starts with its header. */
export function addMessageHeader(msh: Segment, header: Blocks): Entry<MessageHeader> {
  const { conversion } = msh;
  const sft = header.first('SFT');
  const display = list(...[1, 2, 3].map((position) => msh.field(9).at(position).text)).join('^');
  const code = conversion.event.replace(/\s+/g, ' ');
  const entry = conversion.entries.add<MessageHeader>(
    {
      resourceType: 'MessageHeader',
      meta: {
        security: list(coding(msh.field(26)), msh.each(27, coding)),
        tag: list(coding(msh.field(11).at(1), { table: 103 }), coding(msh.field(11).at(2), { table: 207 })),
      },
      eventCoding: code ? { system: v2Table(3), code, display } : { ...ABSENT, display },
      source: {
        name: msh.field(3).at(1).text,
        software: sft?.field(3).text,
        version: sft?.field(2).text,
        ...endpoint(msh.field(24), msh.field(3)),
      },
      response: response(header.first('MSA')),
    },
    [conversion.messageKey],
    'create',
  );
  const identifier = hdIdentifiers(msh.field(5));
  const receiver = organization(msh.field(23)) ?? hdOrganization(msh.field(6));
  const target =
    identifier.length > 0 ? conversion.addShared<Device>({ resourceType: 'Device', identifier }) : undefined;
  if (target || receiver || msh.has(25)) {
    const name = msh.field(5).at(1).text;
    entry.resource.destination = [{ name, target, receiver, ...endpoint(msh.field(25), msh.field(5)) }];
  }
  entry.resource.sender = hdOrganization(msh.field(4));
  entry.resource.responsible = organization(msh.field(22));
  addProvenance(conversion, undefined, () => ({
    target: [entry.reference],
    activity: { text: `message - ${display}` },
    agent: agents('author', list(responsibleOrganization(msh))),
    entity: header.named('SFT').map(({ lead }) => software(lead)),
  }));
  return entry;
}
