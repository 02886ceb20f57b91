import { boot } from 'wirescope/boot';

const view = { url: 'view.js', type: 'module', instances: { ForecastView: 'ForecastView' } };

boot({
  inspect: (arenite) => arenite.config.mode === 'dev',
  imports: { theme: { module: 'theme' } },
  context: {
    // The two modes differ in where the weather comes from.
    dependencies: {
      default: { async: [view, { url: 'weather.js', type: 'module', instances: { weather: 'default' } }] },
      dev: { async: [view, { url: 'fake-weather.js', type: 'module', instances: { weather: 'default' } }] },
    },
    instances: { view: { namespace: 'ForecastView', args: [{ ref: 'weather' }, { ref: 'output' }] } },
    start: [{ instance: 'view', func: 'show' }],
  },
  spec: { $plugins: ['wire/dom'], output: { $ref: 'id!forecast' } },
});
