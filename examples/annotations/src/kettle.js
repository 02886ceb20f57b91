/** @bone({ id: 'kettle', specs: ['kitchen'], singleton: true }) */
export class Kettle extends EventTarget {
  /** @wire({ id: 'logger' }) */
  logger;

  /** @action({ bone: 'kettle', spec: 'kitchen', params: [100] }) */
  heat(degrees) {
    this.logger.log(`Kettle is at ${degrees}°C`);
    this.dispatchEvent(new Event('boiled'));
  }

  switchOff() /*@PreDestroy*/ {
    this.logger.log('Switching off', 'WARN');
  }
}
