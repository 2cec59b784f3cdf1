// Seeded random XPath 2 whose types fit, so that an error is a result too: numbers, casts, dates and regular expressions.
const fc = require('fast-check');
const { joined, oneOf } = require('./expressions');

const TYPED_DOCUMENT = `<r day="2024-02-29" at="2024-03-31T01:30:00.25+02:00" word="x" blank="">
  <n>0.10</n><n> 0.20 </n><n>1.005</n><n>-2.5</n><n>12345678901234567890</n><n>7</n></r>`;

const call = (name, ...args) => joined(name, '(', ...args.flatMap((each) => [', ', each]).slice(1), ')');
const quoted = (...texts) => fc.constantFrom(...texts.map((text) => `'${text}'`));
const infix = (left, operators, right) => joined('(', left, ' ', oneOf(operators), ' ', right, ')');
const deeper = (...choices) => fc.oneof({ maxDepth: 3, depthIdentifier: 'typed' }, ...choices);
const COMPARISONS = '= != < <= > >= eq ne lt ge';

const lexical = fc.oneof(
  quoted('1', ' 12 ', '+3', '-0', '1.50', '.5', '5.', '1e3', '1,5', '', 'INF', 'NaN', 'true', '0x1', '300', 'a b'),
  quoted('2024-02-29', '2023-02-29', '2024-04-31', '2024-13-01', '20240229', '2024-02-29Z', '2024-02-29+15:00'),
  quoted('2024-02-30T10:00:00', '2024-02-10T24:00:00', '2024-02-10T10:61:00', '2024-02-10T10:00:00.50-05:00'),
  quoted('2024-02-10T10:00', '10:00:00', '25:00:00', 'P1Y2M', 'PT36H', 'P', '2024', '2024-02', 'QUJD', '0aF1'),
  oneOf('@day @at @word @blank n[2] n[5]'),
);
const type = joined(
  'xs:',
  oneOf(
    `string boolean integer decimal double int long positiveInteger unsignedByte token NCName date dateTime time
    duration dayTimeDuration gYearMonth hexBinary base64Binary`.replace(/\s+/g, ' '),
  ),
);

const { number, numbers, duration, date, moment } = fc.letrec((tie) => ({
  number: deeper(
    oneOf(
      '0 1 2 3 7 100 -4 0.1 0.2 2.5 -0.5 1.005 0.0 1e0 0.1e0 2.5e0 1e6 1e-7 9007199254740993 number(n[1]) count(n)',
    ),
    call(oneOf('xs:decimal xs:decimal xs:double'), oneOf('n[1] n[2] n[3] n[4] n[5] n[6]')),
    infix(tie('number'), '+ - * div + - * div idiv mod', tie('number')),
    call(oneOf('round floor ceiling abs round-half-to-even xs:integer xs:decimal xs:double -'), tie('number')),
    call(oneOf('round round-half-to-even'), tie('number'), oneOf('-1 0 1 2')),
    call(oneOf('sum avg min max count'), tie('numbers')),
  ),
  numbers: deeper(
    fc.constantFrom('n', 'n/xs:decimal(.)', 'n[position() < 3]/xs:decimal(.)', '(1 to 4)'),
    joined('(', tie('number'), ', ', tie('number'), ')'),
    call(oneOf('reverse head'), tie('numbers')),
    call('subsequence', tie('numbers'), oneOf('0 1 0.5'), oneOf('2 2.5')),
    joined('(for $x in ', tie('numbers'), ' return $x * ', tie('number'), ')'),
  ),
  duration: deeper(
    call('xs:dayTimeDuration', quoted('P1D', 'PT36H', '-PT90M', 'PT0.5S', 'P365D')),
    infix(tie('date'), '-', tie('date')),
    infix(tie('moment'), '-', tie('moment')),
    infix(tie('duration'), '+ -', tie('duration')),
  ),
  date: deeper(
    call('xs:date', fc.oneof(quoted('2023-12-31', '1950-01-31', '2024-03-01+02:00'), oneOf('@day'))),
    call('xs:date', tie('moment')),
    infix(tie('date'), '+ -', fc.oneof(tie('duration'), call('xs:yearMonthDuration', quoted('P1M', 'P18Y')))),
  ),
  moment: deeper(
    call('xs:dateTime', fc.oneof(quoted('2023-12-31T23:59:59Z', '1999-01-01T00:00:00-05:00'), oneOf('@at'))),
    call('xs:dateTime', tie('date')),
    infix(tie('moment'), '+ -', tie('duration')),
    infix(tie('duration'), '+', tie('moment')),
    call(
      'adjust-dateTime-to-timezone',
      tie('moment'),
      oneOf("() xs:dayTimeDuration('-PT5H') xs:dayTimeDuration('PT5H30M')"),
    ),
  ),
}));

const ATOMS = String.raw`a a b A 1 é \. . \d \D \w \W \s \S \i \c \- \n \^ [ab] [^a] [a-c-[b]] [\d\s] [^\w-] [+-] [A-Z]
  \p{Lu} \P{Ll} \p{N} \p{IsBasicLatin} \P{IsLatin-1Supplement} \p{IsGreek} \p{IsCJKUnifiedIdeographs}`.split(/\s+/);
const quantifier = fc.constantFrom('', '', '', '?', '*', '+', '{2}', '{1,2}', '{0,}', '+?', '*?', '??');
const piece = joined(fc.constantFrom(...ATOMS), quantifier);
const branch = fc.array(piece, { minLength: 1, maxLength: 3 }).map((pieces) => pieces.join(''));
const regex = joined(
  "'",
  fc.constantFrom('', '', '^', '^+?', '^?', '^*'),
  fc.oneof(
    branch,
    joined(branch, oneOf('| $|^'), branch),
    joined(oneOf('( (?:'), branch, fc.constantFrom('', '|b'), ')', fc.constantFrom('', '?'), piece),
    joined('(', oneOf('a . [ab] .b'), quantifier, ')', oneOf(String.raw`\1 \11 \1+`)),
    joined(piece, ' ', piece),
  ),
  fc.constantFrom('', '', '$', '$?', '$+'),
  "'",
);
const text = fc
  .array(fc.constantFrom(...'aaabAB11 .-+_éλ中𝄞', "' || codepoints-to-string(10) || '"), { maxLength: 6 })
  .map((characters) => `'${characters.join('')}'`);
const flags = quoted('', '', '', 'i', 'm', 's', 'x', 'q', 'ims');

const KINDS = {
  numbers: fc.oneof(
    number,
    numbers,
    call('count', call('distinct-values', joined('(', number, ', ', number, ', 1)'))),
    infix(number, COMPARISONS, number),
    call('index-of', joined('(', number, ', ', number, ')'), number),
    call('format-number', infix(number, 'mod', oneOf('100000')), quoted('0', '#,##0.00', '0.0#', '0%')),
    joined(
      infix(oneOf('3 2.0 n[6]'), '+ div idiv', oneOf('2 0.5 1e0')),
      ' instance of ',
      oneOf('xs:integer xs:decimal'),
    ),
  ),
  casts: fc.oneof(
    joined(
      lexical,
      oneOf('castable cast').map((word) => ` ${word} as `),
      type,
    ),
  ),
  dates: fc.oneof(
    date,
    moment,
    duration,
    ...[date, moment, duration].map((value) => infix(value, COMPARISONS, value)),
    infix(oneOf('@day'), '= < >=', date),
    call(oneOf('min max'), joined('(', moment, ', ', moment, ')')),
    call(oneOf('year-from-date month-from-date day-from-date timezone-from-date'), date),
    call(oneOf('days-from-duration hours-from-duration'), duration),
    call(
      'format-dateTime',
      moment,
      quoted('[Y0001][M01][D01][H01][m][s][Z0000]', '[FNn,*-3] [MNn] [D1], [h]:[m01] [P] [d]'),
    ),
  ),
  'regular expressions': fc.oneof(
    call('matches', text, regex, flags),
    call('replace', text, regex, quoted('[$0]', '<$1>', '\\$'), flags),
    call('string-join', call('tokenize', text, regex, flags), "'|'"),
  ),
};

/** Lists of expressions, by their kind. */
function typedExpressions(count, seed) {
  const sample = (arbitrary) => [...new Set(fc.sample(arbitrary, { numRuns: count, seed }))];
  return Object.entries(KINDS).map(([kind, arbitrary]) => [kind, sample(arbitrary)]);
}

module.exports = { TYPED_DOCUMENT, typedExpressions };
