export { default as acme1 } from './acme-1.js';
export { default as acme2 } from './acme-2.js';
export { rdm, type RdmProcess } from './rdm.js';
