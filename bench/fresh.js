// The transfers as a test meets them: for the first half second of a process, while V8 is still compiling.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import rows from './transfer.js';

const FIRST_ROUND = fileURLToPath(new URL('first-round.js', import.meta.url));

const inFreshProcess = (name, side) => () => Number(execFileSync(process.execPath, [FIRST_ROUND, name, side]));

export default rows.map(({ name, unit, peerName, better }) => ({
  ...{ name: `${name}, in a fresh process`, unit, peerName, better },
  ours: inFreshProcess(name, 'ours'),
  peer: inFreshProcess(name, 'peer'),
}));
