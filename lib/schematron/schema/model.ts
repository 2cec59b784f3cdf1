// A compiled schema.
import type { Content } from '../tree/build';
import type { XmlNode } from '../tree/node';
import type { Resources } from '../xpath/context';
import type { Reader } from '../xpath/language';
import type { Source } from './source';

/** Text with `value-of`, `name`, other elements or XSLT in it. */
export type Template = Reader<Content>;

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
  /** For when `matches` fails: it leaves out the nodes that are the cause. */
  matchesDespiteErrors: Reader<readonly XmlNode[]>;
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
