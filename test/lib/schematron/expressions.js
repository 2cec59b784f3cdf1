// Seeded random XPath over one small document, for comparing our evaluator with others.
const fc = require('fast-check');

const rows = Array.from({ length: 70 }, (_, n) => `<b v="${n % 7}" w="${'xyz'[n % 3]}"><c v="${n % 4}">${n}</c></b>`);
const DOCUMENT = `<r v="1"><!-- note --><a v="10" w="x"><b v="9">2</b><b v="x"> 3 </b>text<c/></a><?pi data?>
  <a v=""><a v="2.5"><c v="-1" w="y">true</c></a><b v="2">one two</b></a><d>rows${rows.join('')}</d></r>`;

const oneOf = (words) => fc.constantFrom(...words.split(' '));
const joined = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''));

const NEAR_AXES = 'child:: child:: child:: child:: self:: parent:: ancestor:: ancestor-or-self::';
const FAR_AXES = 'descendant:: descendant-or-self:: following-sibling:: preceding-sibling:: following:: preceding::';

function grammar() {
  return fc.letrec((tie) => {
    const deeper = (leaf, ...branches) => fc.oneof({ maxDepth: 3, depthIdentifier: 'xpath' }, leaf, ...branches);
    const [nodes, value] = [tie('nodes'), tie('value')];
    const name = oneOf('a b b c d * node() text()');
    const step = joined(oneOf(`${NEAR_AXES} ${FAR_AXES}`), name);
    const predicate = fc.oneof(
      oneOf("1 2 last() position()<3 @v @v='2' @w='x' @v=2 c/@v='1' c[@v='3'] b[c[@v='1']] @v=@w not(@w)"),
      value,
    );
    return {
      nodes: deeper(
        fc.oneof(oneOf('. .. @v @w @* a b c a/b d/b //b //c //a /r/d/b //@v //b[1] nothing'), step),
        joined(step, '[', predicate, ']'),
        joined(oneOf('//b //* d/b'), '[', predicate, '][', predicate, ']'),
        joined('(', nodes, ')[', predicate, ']'),
        joined(oneOf('a d //a d/b[3] //c[@w] .'), oneOf('/ //'), joined(step, '[', predicate, ']')),
        joined('(', nodes, ')/', oneOf('@v .. b c text()')),
        joined('(', nodes, ' | ', nodes, ')'),
      ),
      value: deeper(
        oneOf("0 1 2 2.5 -1 '' '2' '10' '9' 'x' '2.0' true() false()"),
        nodes,
        joined('(', value, ' ', oneOf('= = != < <= > >= and or + - *'), ' ', value, ')'),
        joined(oneOf('count sum name local-name'), '(', nodes, ')'),
        joined(oneOf('not boolean string number string-length normalize-space floor ceiling'), '(', value, ')'),
        joined(
          oneOf('concat contains starts-with substring-before substring-after substring'),
          '(',
          value,
          ', ',
          value,
          ')',
        ),
        joined('translate(', value, ", 'x2e', 'Y3')"),
      ),
    };
  });
}

/** Expressions of any type, and counts of node sets. */
function randomExpressions(count, seed) {
  const { nodes, value } = grammar();
  return [...new Set(fc.sample(fc.oneof(value, joined('count(', nodes, ')')), { numRuns: count, seed }))];
}

module.exports = { DOCUMENT, joined, oneOf, randomExpressions };
