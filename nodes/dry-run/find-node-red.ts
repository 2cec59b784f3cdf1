import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, join, resolve } from 'node:path';
import { Hl7Error } from '../../lib/errors';

/** Where Node-RED may be when nothing says: beside this package, on the PATH, installed globally, or as in its image. */
export function usualFolders(): string[] {
  const { NODE_RED_HOME, PATH = '' } = process.env;
  const commands = PATH.split(delimiter).map((folder) => join(folder, 'node-red'));
  return [
    ...(NODE_RED_HOME ? [NODE_RED_HOME] : []),
    process.cwd(),
    __dirname,
    ...commands.filter((file) => existsSync(file)).map((file) => dirname(realpathSync(file))),
    join(process.execPath, '../../lib'),
    '/usr/src/node-red',
  ];
}

/** The main file of the first Node-RED that can be required from one of the folders. */
export function findNodeRed(folders: string[]): string {
  for (const folder of folders) {
    try {
      return createRequire(resolve(folder, 'index.js')).resolve('node-red');
    } catch {
      // The next may have it.
    }
  }
  throw new Hl7Error('NO_NODE_RED', 'Node-RED was not found. With hl7-try, name its folder with --node-red');
}
