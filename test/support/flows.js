const TAB = 'test-tab';

/** Lets tests leave out tabs and positions: a node that has wires, or is wired to, goes on a tab. */
function placeOnTab(flows) {
  const wiredTo = new Set(flows.flatMap((node) => node.wires?.flat() ?? []));
  const placed = flows.map((node, index) => {
    if (!node.wires && !wiredTo.has(node.id)) return node;
    return { z: TAB, x: 140 + (index % 3) * 220, y: 60 + Math.floor(index / 3) * 80, wires: [], ...node };
  });
  const lacksTab = placed.some(({ z }) => z === TAB) && !placed.some(({ id }) => id === TAB);
  return lacksTab ? [{ id: TAB, type: 'tab', label: 'Test' }, ...placed] : placed;
}

module.exports = { placeOnTab };
