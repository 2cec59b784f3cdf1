const assert = require('node:assert/strict');
const fc = require('fast-check');
const { FrameDecoder } = require('../../../dist/lib/framing/decoder');
const { unframeable } = require('../../../dist/lib/framing/framing');
const { hllp } = require('../../../dist/lib/framing/hllp');
const { mllp, mllpRelease2 } = require('../../../dist/lib/framing/mllp');

const MARKERS = { start: 0x0b, endData: 0x1c, endBlock: 0x0d };
const SEEDED = { seed: 2575, numRuns: 300 };
const hllpOf = (checksum) => hllp(MARKERS, { version: '2.3', checksum });
const FRAMINGS = {
  mllp: mllp(MARKERS),
  'mllp with other bytes': mllp({ start: 2, endData: 3, endBlock: 10 }),
  mllp2: mllpRelease2(MARKERS),
  hllp: hllpOf('standard'),
};

function decode(framing, chunks, maxBytes = 1e6) {
  const frames = [];
  const decoder = new FrameDecoder(framing, maxBytes, { frame: (frame) => frames.push(frame), skipped() {} });
  for (const chunk of chunks) decoder.push(Buffer.from(chunk, 'latin1'));
  return frames.map((frame) => frame.bytes?.toString('latin1') ?? frame.fault?.code ?? frame);
}

function cut(bytes, places) {
  const edges = [0, ...places.map((place) => place % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return edges.slice(1).map((end, index) => bytes.subarray(edges[index], end));
}

describe('framing', () => {
  for (const [name, framing] of Object.entries(FRAMINGS)) {
    it(`${name}: gives the same frames under any chunking, with noise between them`, () => {
      const { start, endData } = framing.markers;
      const bytes = (minLength) => fc.uint8Array({ minLength, maxLength: 60 });
      const without = (array, ...banned) => Buffer.from(array.map((byte) => (banned.includes(byte) ? 65 : byte)));
      const property = fc.property(
        fc.array(fc.tuple(bytes(0), bytes(2))),
        fc.array(fc.nat(), { maxLength: 80, size: 'max' }),
        (pairs, places) => {
          const contents = pairs.map(([, content]) => without(content, start, endData));
          const stream = Buffer.concat(
            pairs.flatMap(([noise], index) => [without(noise, start), framing.wrap(contents[index])]),
          );
          assert.deepEqual(
            decode(framing, cut(stream, places)),
            contents.map((content) => content.toString('latin1')),
          );
        },
      );
      fc.assert(property, SEEDED);
    });

    it(`${name}: reads any bytes, markers and oversized frames among them, the same under any chunking`, () => {
      const byte = fc.constantFrom(...Object.values(framing.markers), 6, 65, 65, 65);
      const property = fc.property(
        fc.array(byte, { maxLength: 200, size: 'max' }),
        fc.array(fc.nat(), { maxLength: 80, size: 'max' }),
        (array, places) => {
          const stream = Buffer.from(array);
          assert.deepEqual(decode(framing, cut(stream, places), 12), decode(framing, [stream], 12));
        },
      );
      fc.assert(property, SEEDED);
    });
  }

  it('takes a frame of exactly the limit, refuses one byte more, and goes on after it', () => {
    const chunks = ['\x0b12345\x1c', '\r\x0b123456', '789\x1c\r\x0bok\x1c\r'];
    assert.deepEqual(decode(FRAMINGS.mllp, chunks, 5), ['12345', 'MESSAGE_TOO_LARGE', 'ok']);
  });

  it('joins a long frame that comes in single bytes and large pieces', () => {
    const text = Array.from({ length: 6000 }, (_, number) => number).join();
    const frame = `\x0b${text}\x1c\r`;
    const chunks = [...frame.slice(0, 700), frame.slice(700, 20_000), ...frame.slice(20_000)];
    assert.deepEqual(decode(FRAMINGS.mllp, chunks), [text]);
  });

  it('drops a half frame when the peer starts another, but keeps a start byte inside a note', () => {
    assert.deepEqual(decode(FRAMINGS.mllp, ['\x0bMSH|^~\\&|half\x0bMSH|^~\\&|whole\x1c\r']), ['MSH|^~\\&|whole']);
    assert.deepEqual(decode(FRAMINGS.mllp, ['\x0bMSH|^~\\&|one\x0btwo\x1c\r']), ['MSH|^~\\&|one\x0btwo']);
  });

  it('refuses to frame content that holds framing bytes, unless they are halves of UTF-16 characters', () => {
    assert.match(unframeable(FRAMINGS.mllp, Buffer.from('MSH|a\x0b')).text, /0x0B at offset 5/);
    assert.match(unframeable(FRAMINGS.mllp, Buffer.from('MSH|a\x1c')).text, /0x1C at offset 5/);
    assert.equal(unframeable(FRAMINGS.mllp, Buffer.from('<a>\u4e0b\u201c', 'utf16le')), undefined);
    assert.equal(unframeable(FRAMINGS.mllp, Buffer.from('<a>\u0d1c', 'utf16le')).code, 'FRAMING_BYTE_IN_CONTENT');
    assert.equal(unframeable(FRAMINGS.hllp, Buffer.alloc(99_994, 65)), undefined);
    assert.equal(unframeable(FRAMINGS.hllp, Buffer.alloc(99_995, 65)).code, 'MESSAGE_TOO_LARGE');
  });

  describe('HLLP', () => {
    const DATA = 'MSH|^~\\&|A|B|C|D|20090101||ACK|1|P|2.3\rMSA|AA|7\r';
    const block = (tail) => `\x0bD23\r${DATA}${tail}\x1c\r`;

    it('writes each form of checksum', () => {
      const written = (checksum) => hllpOf(checksum).wrap(Buffer.from(DATA)).toString('latin1');
      assert.deepEqual(['standard', 'with-size', 'off'].map(written), ['00053083', '00053101', '00053999'].map(block));
      assert.equal(hllpOf('standard').refusal('X').toString('hex'), '0b4e32330d5830303030363031371c0d');
      assert.equal(hllpOf('with-size').refusal('X').toString('latin1'), '\x0bN23\rX00006039\x1c\r');
    });

    it('accepts each form of checksum, and no other', () => {
      const blocks = ['00053083', '00053101', '00053999', '00053084', '00054083'].map(block);
      assert.deepEqual(decode(FRAMINGS.hllp, blocks), [DATA, DATA, DATA, 'BAD_BLOCK', 'BAD_BLOCK']);
    });
  });
});
