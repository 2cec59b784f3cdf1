/** An HL7 instance identifier. A part that is absent is ''. */
export interface V3Identifier {
  root: string;
  extension: string;
}

/** An OID, a UUID, or a name reserved by HL7. */
const ROOT = /^(?:[0-2](?:\.(?:0|[1-9]\d*))*|[\da-z]{8}(?:-[\da-z]{4}){3}-[\da-z]{12}|[a-z][a-z\d-]*)$/i;
/** Far beyond any real one. Megabytes of it would overflow the pattern's stack. */
const MAX_ROOT_LENGTH = 1024;

export function isIdentifierRoot(root: string): boolean {
  return root.length <= MAX_ROOT_LENGTH && ROOT.test(root);
}

/** `root^extension`, or the root alone. */
export function formatIdentifier(id: V3Identifier | undefined): string {
  return id?.extension ? `${id.root}^${id.extension}` : (id?.root ?? '');
}

export function parseIdentifier(written: string): V3Identifier {
  const [root = '', ...rest] = written.trim().split('^');
  return { root, extension: rest.join('^') };
}
