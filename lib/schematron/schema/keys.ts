import type { XmlNode } from '../tree/node';
import { remember, type Context, type Resources } from '../xpath/context';
import { groupBy } from '../xpath/lookup';
import { EMPTY, inDocumentOrder, XPathError } from '../xpath/values';
import type { Expressions } from './expressions';
import type { Source } from './source';
import { expressionOf } from './xslt';

type Index = Map<string, XmlNode[]>;

/** Implements `key()` for `xsl:key`, and for Schematron 1.5's `key`, which takes its nodes from the rule it is in. */
export function compileKeys(schema: Source, expressions: Expressions): Resources['key'] {
  const rules = schema.all('pattern').flatMap((pattern) => pattern.all('rule'));
  const keys = [schema, ...rules].flatMap((holder) =>
    [...holder.all('xsl:key'), ...holder.all('key')].map((source) => {
      const match = source.get('match') ?? holder.get('context') ?? source.need('match');
      const use = source.get('use') ?? source.get('path') ?? expressionOf(source.content);
      const matches = expressions.at(source, match, (xpath) => xpath.matches(match, expressions.globals));
      const values = expressions.at(source, use, (xpath) => xpath.strings(use, expressions.globals));
      const indexOf = (root: Context): Index => groupBy(matches(root), (node) => values(root.at(node)));
      return { name: source.name, indexOf };
    }),
  );
  const byName = groupBy(keys, ({ name }) => [name]);

  return (name, value, document, context) => {
    const named = byName.get(name);
    if (!named) throw new XPathError('XTDE1260', 'the schema has no key of that name');
    const found = named.map(({ indexOf }) => {
      const indexes = remember(context.run.known, indexOf, () => new Map<XmlNode, Index>());
      return remember(indexes, document, () => indexOf(context.at(document))).get(value) ?? EMPTY;
    });
    return inDocumentOrder(found.flat());
  };
}
