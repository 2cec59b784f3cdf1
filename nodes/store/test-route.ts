// What the form's "Test connection" button asks.
import type { NodeAPI } from 'node-red';
import { faultOf, Hl7Error } from '../../lib/errors';
import { isEnvReference } from '../../lib/settings';
import { chosenId, type Engine, type StoreNode } from '../common/engine';
import { refuseOtherSites } from '../common/other-sites';
import type { StoreOptions } from '../common/stores';
import { optionsOf } from './options';
import { SAVED_PASSWORD, TEST_ROUTE, type TestResult } from './settings';

type Fields = Record<string, unknown>;

const RESOLVED = ['host', 'port', 'database', 'user', 'schema'] as const;

const deployFirst = (what: string) => new Hl7Error('BAD_SETTING', `${what}. Deploy, then test again`);

/** The route must not become a way to send a saved password, or any variable's value, to a host of one's choice. */
function optionsToTest(RED: NodeAPI, engine: Engine, fields: Fields): StoreOptions {
  let written: Fields = {};
  RED.nodes.eachNode((config) => {
    if (config.id === fields.id && config.type === 'hl7-store') written = { ...config };
  });
  const running = written.id ? (RED.nodes.getNode(String(written.id)) as StoreNode | null)?.options : undefined;
  const deployed = running?.kind === 'postgres' ? running : undefined;

  const config: Fields = { kind: 'postgres', tls: chosenId(fields.tls) };
  for (const name of RESOLVED) {
    const value = fields[name];
    if (isEnvReference(value) && (!deployed || written[name] !== value))
      throw deployFirst(`${value} is read at deploy`);
    config[name] = isEnvReference(value) ? deployed?.[name] : value;
  }
  if (config.tls && !RED.nodes.getNode(String(config.tls))) throw deployFirst('The TLS configuration is not running');
  const password = typeof fields.password === 'string' ? fields.password : undefined;
  if (isEnvReference(password)) throw deployFirst("The password's variable is read at deploy");
  const options = optionsOf(engine, config, password);
  if (password !== SAVED_PASSWORD) return options;

  const same = (['host', 'port', 'user'] as const).every((name) => options[name] === deployed?.[name]);
  if (same && config.tls === chosenId(written.tls)) return { ...options, password: deployed?.password };
  throw new Hl7Error('BAD_SETTING', 'The saved password is for another host, port, user or TLS setting. Type it again');
}

export function addTestRoute(RED: NodeAPI, engine: Engine): void {
  RED.httpAdmin.post(`/${TEST_ROUTE}`, RED.auth.needsPermission('hl7.write'), async (request, response) => {
    let result: TestResult;
    try {
      refuseOtherSites(RED, request);
      const options = optionsToTest(RED, engine, request.body as Fields);
      const { probe } = await import('../../lib/store/postgres/probe.js');
      result = { ok: true, text: await probe(options) };
    } catch (error) {
      result = { ok: false, ...faultOf(error) };
    }
    response.json(result);
  });
}
