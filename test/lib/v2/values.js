/** Every segment, and every value that a message has as `place=text`, read by path alone. */
function valuesOf(message) {
  const [component, , , subcomponent] = message.get('MSH-2');
  const countOf = (raw, delimiter) => Array.from(raw.split(delimiter), (_, at) => at + 1);
  return message.segments().flatMap((segment) => {
    const values = [segment.name];
    const partsOf = (path, delimiter) => countOf(segment.getRaw(path), delimiter).map((part) => `${path}.${part}`);
    for (const field of countOf(String(segment), message.get('MSH-1'))) {
      const components = segment.paths(`${field}[*]`).flatMap((path) => partsOf(path, component));
      for (const path of components.flatMap((each) => partsOf(each, subcomponent))) {
        if (segment.get(path) !== '') values.push(`${path}=${segment.get(path)}`);
      }
    }
    return values;
  });
}

module.exports = { valuesOf };
