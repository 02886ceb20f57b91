/**
 * Boneyard's annotations say how things are put together. `wirescope annotate` turns them into ../specs.
 *
 * @spec({ id: 'kitchen', path: 'kitchen' })
 * @plugin({ name: 'yaap/wire', specs: ['kitchen'] })
 * @bone({ id: 'logger', specs: ['kitchen'], singleton: true })
 */
export class Logger {
  // Yaap's are read from the running function.
  log(/*@NotNull*/ message, /*@Default("INFO")*/ level) {
    console.log(`[${level}] ${message}`);
  }
}
