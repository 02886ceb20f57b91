declare module 'meld' {
  interface Meld {
    (target: object, method: string, aspect: object): unknown;
    joinpoint(): import('./types.js').Joinpoint | undefined;
  }
  const meld: Meld;
  export default meld;
}
