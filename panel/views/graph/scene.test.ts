import { expect, test } from 'vitest';
import { graphToMermaid, toSvg } from './export.js';
import { createModulesScene, createNeighbourhoodScene, createTransitiveScene, USAGE_HEADINGS } from './scene.js';

const createEdges = (pairs) => pairs.map(([from, to]) => ({ from, to, role: 'injection' }));
const getName = (id) => `Service${id}`;
const createPane = (paneWidth, rows = 16) => ({ paneWidth, getRowLimit: () => rows });
const createScene = (pairs, expanded = [], getLabel = getName) =>
  createNeighbourhoodScene(
    { centre: 1, edges: createEdges(pairs), expanded: new Set(expanded), headings: USAGE_HEADINGS },
    getLabel,
  );
const hubPairs = Array.from({ length: 70 }, (_, index) => [index + 2, 1]);

test('dependants are left of the centre and dependencies right, and each expands outwards only', () => {
  const pairs = [
    [2, 1],
    [3, 2],
    [2, 6],
    [1, 4],
    [4, 5],
  ];
  const leftToRight = (scene) => scene.layOut(createPane(1500)).nodes.sort((a, b) => a.x - b.x);
  const opening = leftToRight(createScene(pairs));
  expect(opening.map(({ id }) => id)).toEqual([2, 1, 4]);
  expect(
    leftToRight(
      createScene(
        pairs,
        opening.map(({ key }) => key),
      ),
    ).map(({ id }) => id),
  ).toEqual([3, 2, 1, 4, 5]);
});

test("a hub's neighbours are a list with one arrow, and long names fit a narrow pane", () => {
  const layout = createScene([...hubPairs, [1, 99]], [], (id) => `AVeryLongNameOfAnEntityResolver${id}`).layOut(
    createPane(500),
  );
  expect(layout.edges).toHaveLength(2);
  expect(layout.notes.map(({ text }) => text)).toEqual(['Used by 70', 'Show more (54 left)', 'Uses 1']);
  expect(layout.width).toBeLessThanOrEqual(500);
});

test('transitive dependants exclude dependencies reached through a cycle', () => {
  const scene = createTransitiveScene(
    1,
    'dependants',
    createEdges([
      [1, 2],
      [2, 3],
      [3, 1],
      [4, 3],
      [5, 2],
    ]),
    getName,
  );
  expect(scene.ids).toEqual([1, 3, 4]);
  expect(scene.status).toContain('Left out: 2 ');
});

test('modules around a hub are cards that list their imports', () => {
  const ids = [1, ...hubPairs.map(([id]) => id)];
  const layout = createModulesScene({ ids, edges: createEdges(hubPairs), hasImports: true }, getName, getName).layOut(
    createPane(500),
  );
  expect(layout).toMatchObject({ width: 500, edges: [] });
  expect(layout.nodes.filter(({ label }) => label === '→ Service1')).toHaveLength(70);
});

test('exports contain every neighbour, with escaped names', () => {
  const getLabel = (id) => (id === 2 ? '<script>&' : getName(id));
  const scene = createScene(hubPairs, [], getLabel);
  const svg = toSvg(scene.layOut(createPane(Infinity, Infinity)));
  expect(svg.match(/>Service\d+<\/text>/g)).toHaveLength(70);
  expect(svg).toContain('>&#60;script&#62;&#38;</text>');
  expect(svg).not.toMatch(/class=|var\(|NaN|Infinity/);
  expect(graphToMermaid(scene, getLabel).match(/ --> n0$/gm)).toHaveLength(70);
});
