import path from 'node:path';
import type { Node } from 'node-red';
import type { Hl7Error } from '../../lib/errors';
import type { Profile } from '../../lib/v2/validation/profile/model';
import { loadProfiles, stateOfFiles } from '../../lib/v2/validation/profile/read/folder';
import { asHl7Error } from '../common/register';

const EXAMPLE_PREFIX = 'example:';
const EXAMPLES = path.join(__dirname, '../../../resources/profiles');

/** A node's profiles, as their files were at the last deploy. */
export class ProfileSource {
  private readonly location: string;
  private state: string | undefined;
  private loaded: Profile[] | Hl7Error = [];

  constructor(
    private readonly node: Node,
    written: string,
    userDir = '.',
  ) {
    // Windows puts quotes around a copied path.
    const name = written.trim().replace(/^"(.*)"$/, '$1');
    this.location = name.startsWith(EXAMPLE_PREFIX)
      ? path.join(EXAMPLES, path.basename(name.slice(EXAMPLE_PREFIX.length)))
      : path.resolve(userDir, name);
    this.refresh();
  }

  /** Reads the files if they have changed. */
  refresh(): void {
    const { node, location } = this;
    const state = stateOfFiles(location);
    if (state === this.state) return;
    this.state = state;
    try {
      const { profiles, warnings } = loadProfiles(location);
      this.loaded = profiles;
      for (const warning of warnings) node.warn(warning);
      const text = `${profiles.length} profile${profiles.length > 1 ? 's' : ''}`;
      node.status({
        fill: warnings.length > 0 ? 'yellow' : 'green',
        shape: 'dot',
        text: warnings.length > 0 ? `${text}, see log` : text,
      });
    } catch (cause) {
      this.loaded = asHl7Error(cause);
      node.error(`${this.loaded.code}: ${this.loaded.message}`);
      node.status({ fill: 'red', shape: 'ring', text: 'profile not loaded' });
    }
  }

  /** Throws if they could not be read: that is no verdict on a message. */
  profiles(): Profile[] {
    if (Array.isArray(this.loaded)) return this.loaded;
    throw this.loaded;
  }
}
