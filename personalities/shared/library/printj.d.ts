// Only this build of printj has the same exports in Node and in a bundler.
declare module 'printj/printj.mjs' {
  export * from 'printj';
}
