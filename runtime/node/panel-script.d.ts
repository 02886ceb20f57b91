/** The text of `panel/standalone.ts` as one script. The build supplies it, so that a bundled server has it too. */
declare module 'built:panel-script' {
  const text: string;
  export default text;
}
