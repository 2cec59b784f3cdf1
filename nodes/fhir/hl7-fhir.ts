import { createRequire } from 'node:module';
import type { NodeAPI } from 'node-red';
import { type CodeLookup, readSite } from '../../lib/fhir/site';
import type * as Converter from '../../lib/fhir/to-fhir';
import type { Table } from '../../lib/table/table';
import { headerOf } from '../../lib/v2/header';
import { chosenId } from '../common/engine';
import { describe } from '../common/flow-message';
import { onInput, registerNode } from '../common/register';
import { throttledStatus } from '../common/status';
import { tableOf } from '../table/tables';

const load = createRequire(__filename);
const FHIR_JSON = 'application/fhir+json';
let converter: typeof Converter | undefined;

/** Every code of a message is asked for, so one with no row is not among the table's unknown codes. */
function lookUpIn(table: Table): CodeLookup {
  return (key) => {
    if (!table.has(key)) return undefined;
    const cell = (heading: string) => {
      const column = table.columns.find((name) => name.toLowerCase() === heading);
      return column && table.find(key, column);
    };
    return { code: table.find(key) ?? '', system: cell('system'), display: cell('display') };
  };
}

export = function (RED: NodeAPI) {
  registerNode(RED, 'hl7-fhir', (node, config) => {
    const showStatus = throttledStatus(node);
    const site = readSite(config, chosenId(config.codeMap) ? lookUpIn(tableOf(RED, config.codeMap)) : undefined);
    const counts = { converted: 0, refused: 0 };

    onInput(node, (msg, send) => {
      let outcome: keyof typeof counts = 'refused';
      try {
        converter ??= load('../../lib/fhir/to-fhir') as typeof Converter;
        const message = converter.readMessage(msg.payload);
        const { bundle, findings } = converter.convert(message, site);
        if (!msg.hl7?.type) describe(msg, headerOf(message));
        msg.hl7 = { ...msg.hl7, findings };
        msg.payload = bundle;
        // Any earlier headers are those of another request or response.
        msg.headers = { 'content-type': FHIR_JSON, accept: FHIR_JSON };
        outcome = 'converted';
      } finally {
        counts[outcome]++;
        const text = `${counts.converted} converted${counts.refused ? `, ${counts.refused} refused` : ''}`;
        showStatus({ fill: outcome === 'refused' ? 'red' : 'green', shape: 'dot', text });
      }
      send(msg);
    });
  });
};
