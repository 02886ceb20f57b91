// A Sprotty diagram of boxes with laid-out labels, and edges that jump over each other. `?watched` turns the agent on.
import 'reflect-metadata';
import { Container, ContainerModule, decorate, injectable } from 'inversify';
import * as sprotty from 'sprotty';
import { inspect } from 'wirescope/inversify';

const { TYPES, svg } = sprotty;

class BadgeView {
  render(badge, context) {
    return svg('g', null, svg('circle', { r: 12, cx: 12, cy: 12 }), context.renderChildren(badge));
  }
}
decorate(injectable(), BadgeView);

const ELEMENTS = {
  graph: [sprotty.SGraphImpl, sprotty.SGraphView],
  node: [sprotty.RectangularNode, sprotty.RectangularNodeView],
  compartment: [sprotty.SCompartmentImpl, sprotty.SCompartmentView],
  badge: [sprotty.SCompartmentImpl, BadgeView],
  label: [sprotty.SLabelImpl, sprotty.SLabelView],
  button: [sprotty.SButtonImpl, sprotty.ExpandButtonView],
  edge: [sprotty.SEdgeImpl, sprotty.JumpingPolylineEdgeView],
  'routing-point': [sprotty.SRoutingHandleImpl, sprotty.SRoutingHandleView],
  'volatile-routing-point': [sprotty.SRoutingHandleImpl, sprotty.SRoutingHandleView],
};

const container = new Container();
sprotty.loadDefaultModules(container);
container.load(
  sprotty.edgeIntersectionModule,
  new ContainerModule((bind, unbind, isBound, rebind) => {
    const context = { bind, unbind, isBound, rebind };
    bind(TYPES.ModelSource).to(sprotty.LocalModelSource).inSingletonScope();
    bind(TYPES.ISnapper).to(sprotty.CenterGridSnapper);
    for (const [type, [model, view]] of Object.entries(ELEMENTS))
      sprotty.configureModelElement(context, type, model, view);
    sprotty.configureViewerOptions(context, { baseDiv: 'diagram', needsClientLayout: true });
  }),
);

window.renders = { count: 0, time: 0 };
const { update } = sprotty.ModelViewer.prototype;
sprotty.ModelViewer.prototype.update = function (...args) {
  const start = performance.now();
  update.apply(this, args);
  renders.count++;
  renders.time += performance.now() - start;
};

// This listener runs after Sprotty's, so it requests the frame that renders the move.
addEventListener('mousemove', () => {
  window.moveRendered = new Promise(requestAnimationFrame);
});

if (location.search === '?watched') window.inspector = inspect(container);

const createLabel = (id, text) => ({ type: 'label', id, text });
const createStation = (id, index) => ({
  type: 'node',
  id,
  layout: 'vbox',
  position: { x: 40 + (index % 3) * 320, y: 40 + Math.floor(index / 3) * 220 },
  children: [
    {
      type: 'compartment',
      id: `${id}-head`,
      layout: 'hbox',
      children: [
        { type: 'badge', id: `${id}-badge`, layout: 'stack', children: [createLabel(`${id}-zone`, `${index + 1}`)] },
        createLabel(`${id}-name`, id),
        { type: 'button', id: `${id}-more` },
      ],
    },
    {
      type: 'compartment',
      id: `${id}-times`,
      layout: 'vbox',
      children: [createLabel(`${id}-first`, 'first train 5:40')],
    },
  ],
});
const createLine = ([sourceId, targetId]) => {
  const id = `${sourceId}-${targetId}`;
  const name = { ...createLabel(`${id}-name`, id), edgePlacement: { position: 0.5, side: 'top', rotate: true } };
  return { type: 'edge', id, sourceId, targetId, children: [name] };
};

container.get(TYPES.ModelSource).setModel({
  type: 'graph',
  id: 'network',
  children: [
    ...['harbour', 'market', 'castle', 'mill', 'abbey', 'quarry'].map(createStation),
    ...[
      ['harbour', 'quarry'],
      ['harbour', 'mill'],
      ['market', 'abbey'],
      ['castle', 'mill'],
    ].map(createLine),
  ],
});
