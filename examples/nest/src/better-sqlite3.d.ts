// The package has no types of its own. These are the few methods that the example uses.
declare module 'better-sqlite3' {
  export default class Database {
    constructor(file: string);
    exec(sql: string): void;
    prepare<Row>(sql: string): { get(...values: unknown[]): Row | undefined; all(...values: unknown[]): Row[] };
  }
}
