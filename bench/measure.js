// Measures the one row that is named, and prints its medians as JSON.
import { allRows } from './rows.js';

const ROUNDS = 7;
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

const row = (await allRows()).find(({ name }) => name === process.argv[2]);
const rounds = [];
for (let round = 0; round < (row.rounds ?? ROUNDS); round++)
  rounds.push({ ours: await row.ours(), peer: await row.peer(), native: await row.native?.() });
const [ours, peer, native] = ['ours', 'peer', 'native'].map((side) => median(rounds.map((round) => round[side])));
console.log(JSON.stringify({ ours, peer, native, ratio: ours / peer }));
