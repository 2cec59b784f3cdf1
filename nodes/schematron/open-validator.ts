import path from 'node:path';
import { Hl7Error } from '../../lib/errors';
import { SchematronValidator } from '../../lib/schematron';
import { isEnvReference, readSettings } from '../../lib/settings';
import { settings } from './settings';

const EXAMPLE_PREFIX = 'example:';
const EXAMPLES = path.join(__dirname, '../../../resources/schematron');

/** The validator that a node's properties describe. Throws BAD_SETTING. */
export function openValidator(config: object, userDir = '.'): SchematronValidator {
  const { files, root, ...options } = readSettings(settings, config);
  const unset = files.find(isEnvReference);
  if (unset) throw new Hl7Error('BAD_SETTING', `The setting "files" refers to ${unset}, which is not set`);
  const locate = (file: string): string => {
    return file.startsWith(EXAMPLE_PREFIX)
      ? path.join(EXAMPLES, path.basename(file.slice(EXAMPLE_PREFIX.length)))
      : path.resolve(userDir, file);
  };
  return new SchematronValidator({ ...options, files: files.map(locate), root: root && path.resolve(userDir, root) });
}
