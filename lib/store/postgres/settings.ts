// The editor bundles this file too.
import { integer, text } from '../../settings';

export const postgresSettings = {
  host: text('127.0.0.1'),
  port: integer(5432, 1, 65_535),
  database: text('hl7'),
  user: text('hl7'),
  schema: text('hl7', {
    expects: 'up to 63 lower-case letters, digits and underscores, not starting with a digit or pg_',
    test: (name) => /^(?!pg_)[a-z_][a-z0-9_]{0,62}$/.test(name),
  }),
};
