/** @bone({ id: 'teapot', specs: ['kitchen'], singleton: true }) */
export class Teapot {
  /** @wire({ id: 'kettle', on: 'kettle' }) */
  constructor(kettle) {
    this.kettle = kettle;
  }

  /** @listenTo({ spec: 'kitchen', events: 'boiled', from: 'kettle' }) */
  brew(_event, /*@Autowired*/ logger) {
    logger.log('Sencha is ready');
  }
}
