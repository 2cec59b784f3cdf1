// What the package's commands share.
import { parseArgs, type ParseArgsConfig } from 'node:util';
import { faultOf, Hl7Error, messageOf } from './errors';

/** A mistake is reported with the usage. */
export function readArguments<Config extends ParseArgsConfig>(
  usage: string,
  config: Config,
): ReturnType<typeof parseArgs<Config>> {
  try {
    return parseArgs(config);
  } catch (error) {
    throw new Hl7Error('BAD_SETTING', `${messageOf(error)}\n\n${usage}`);
  }
}

export function runCommand(main: () => Promise<void>, statusOnError = 1): void {
  main().catch((error) => {
    const { code, text } = faultOf(error);
    console.error(`${code}: ${text}`);
    process.exitCode = statusOnError;
  });
}
