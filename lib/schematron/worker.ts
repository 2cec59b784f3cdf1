import { parentPort, workerData } from 'node:worker_threads';
import { faultOf, type Fault } from '../errors';
import { Engine, type EngineOptions } from './engine';
import { isXsd } from './xsd/schema';

/** Without a document, it asks for the schemas to be loaded. */
export interface Request {
  document?: string | Uint8Array;
}

export type Reply = { result: unknown } | { fault: Fault; needsNewThread?: boolean };

function answer(engine: Engine, { document }: Request): Reply {
  try {
    return { result: document === undefined ? engine.load() : engine.validate(document) };
  } catch (error) {
    return { fault: faultOf(error), needsNewThread: engine.needsNewThread };
  }
}

/** Requests wait at the port until there is a listener. */
async function serve(options: EngineOptions): Promise<void> {
  const engine = new Engine(options, options.files.some(isXsd) ? await import('libxml2-wasm') : undefined);
  parentPort?.on('message', (request: Request) => parentPort?.postMessage(answer(engine, request)));
}

void serve(workerData as EngineOptions);
