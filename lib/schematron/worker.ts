import { parentPort, workerData } from 'node:worker_threads';
import { faultOf, type Fault } from '../errors';
import { Engine, type EngineOptions } from './engine';

/** Without a document, it asks for the schemas to be loaded. */
export interface Request {
  document?: string | Uint8Array;
}

export type Reply = { result: unknown } | { fault: Fault };

const engine = new Engine(workerData as EngineOptions);

function answer({ document }: Request): Reply {
  try {
    return { result: document === undefined ? engine.load() : engine.validate(document) };
  } catch (error) {
    return { fault: faultOf(error) };
  }
}

parentPort?.on('message', (request: Request) => parentPort?.postMessage(answer(request)));
