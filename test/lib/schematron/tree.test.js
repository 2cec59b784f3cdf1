const assert = require('node:assert/strict');
const fc = require('fast-check');
const { parseXmlDocument } = require('slimdom');
const { parseXml } = require('../../../dist/lib/schematron/tree/parse');
const { writeNode } = require('../../../dist/lib/schematron/tree/write');

const CDATA = 4;

/** What XPath can see of a node, of ours or of a DOM. */
function outline(node) {
  const children = [];
  for (const child of node.childNodes ?? node.children) {
    const type = child.nodeType === CDATA ? 3 : child.nodeType;
    const value = child.data ?? child.value;
    if (type === 1) children.push(outline(child));
    else if (type === 3 && typeof children.at(-1) === 'string') children.push(children.pop() + value);
    else if (type !== 3) children.push([type, type === 7 ? child.target : '', value]);
    else if (value) children.push(value);
  }
  const attributes = [...(node.attributes ?? [])].filter(({ name }) => !name.startsWith('xmlns'));
  const nameOf = ({ namespaceURI, localName }) => `${namespaceURI ?? ''} ${localName ?? ''}`;
  return { name: nameOf(node), attributes: attributes.map((each) => [nameOf(each), each.value]), children };
}

describe('the tree that Schematron checks', () => {
  it('holds what a DOM holds, and is written back without loss', () => {
    const leaf = fc.constantFrom(
      'x',
      ' \r\n',
      '&lt;&#x1F600;',
      '<![CDATA[<&amp;]]>',
      '<![CDATA[]]>',
      '<!--<a>-->',
      '<?p  <b>?>',
      '<e/>',
    );
    const attributes = fc.subarray([' a="1&amp;\n2"', " p:a='>'", ' xmlns="urn:d"', ' xmlns:p="urn:q"']);
    const { element } = fc.letrec((tie) => ({
      element: fc
        .tuple(
          fc.constantFrom('a', 'p:b'),
          attributes,
          fc.array(fc.oneof({ maxDepth: 3 }, leaf, tie('element')), { maxLength: 5 }),
        )
        .map(([name, written, content]) => `<${name}${written.join('')}>${content.join('')}</${name} >`),
    }));
    const sameAsDom = (content) => {
      const text = `<?xml version="1.0"?>\n<!--a--><r xmlns:p="urn:p">${content}</r>\n<?end?>`;
      const expected = outline(parseXmlDocument(text));
      assert.deepEqual(outline(parseXml(text, 256)), expected);
      assert.deepEqual(outline(parseXml(text, 256, true)), expected);
      assert.deepEqual(outline(parseXmlDocument(writeNode(parseXml(text, 256)))), expected);
    };
    fc.assert(fc.property(element, sameAsDom), { seed: 4, numRuns: 200 });
  });

  it('keeps order, parents and lines in the parts that it builds on first use', () => {
    const text = '<r>\n<s n="1">\n<a n="2">x</a></s>\n<s><b>\n<c/></b></s></r>';
    const flat = (node) => [node, ...node.attributes, ...node.children.toReversed().flatMap(flat)];
    const places = (lazy) =>
      flat(parseXml(text, 256, lazy))
        .sort((a, b) => a.order - b.order)
        .map((node) => [node.name, node.line, node.index, node.root.nodeType, node.parent?.children.length]);
    assert.deepEqual(places(true), places(false));
  });

  it('counts lines whatever ends them', () => {
    const [root] = parseXml('\uFEFF<r>\r\n<a\n/>\r<!--\n--><b/></r>', 256).elements;
    assert.deepEqual(
      [root, ...root.elements].map(({ line }) => line),
      [1, 2, 5],
    );
  });
});
