// One side of one row, once, in a process that has done nothing else: node first-round.js NAME ours|peer
import rows from './transfer.js';

const [name, side] = process.argv.slice(2);
console.log(await rows.find((row) => row.name === name)[side]());
