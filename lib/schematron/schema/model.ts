// A compiled schema.
import type { XmlNode } from '../tree/node';
import type { Resources } from '../xpath/context';
import type { Reader } from '../xpath/language';
import type { Source } from './source';

/** Text with `value-of` and `name` in it. Only `xsl:copy-of` gives nodes. */
export type Template = Reader<(string | XmlNode)[]>;

/** A diagnostic or a property. */
export interface Note {
  source: Source;
  template: Template;
}

/** An assert or a report. */
export interface Check {
  source: Source;
  test: string;
  holds: Reader<boolean>;
  message: Template;
  diagnostics: Note[];
  properties: Note[];
}

export interface Rule {
  source: Source;
  matches: Reader<readonly XmlNode[]>;
  checks: Check[];
}

export interface Pattern {
  source: Source;
  /** The files that it checks in place of the message. */
  documents?: Reader<string[]>;
  rules: Rule[];
}

export interface Schema {
  name: string;
  source: Source;
  phase: string;
  patterns: Pattern[];
  resources: Resources;
}
