// What a thread runs: one real call at a time.
import { parentPort, workerData } from 'node:worker_threads';
import { holdBackAllButInterrupts, raisedSigpipe, threadId } from './signals.js';
import { asUser, systemCall } from './system-call.js';
import { Cell, type Job, NO_DIRECTORY, State, THREAD_NAME } from './thread-protocol.js';

const [CLONE_FS, PR_SET_NAME] = [0x200, 15];

const cells = workerData as Int32Array;
const hasOwnDirectory = systemCall('unshare', [CLONE_FS]) === 0;
if (hasOwnDirectory) systemCall('umask', [0o022]);
holdBackAllButInterrupts();
systemCall('prctl', [PR_SET_NAME, Buffer.from(`${THREAD_NAME}\0`)]);
Atomics.store(cells, Cell.threadId, threadId());

function perform({ name, registers, uid, directory }: Job): number {
  if (directory !== undefined && !(hasOwnDirectory && systemCall('fchdir', [directory]) === 0)) return NO_DIRECTORY;
  return asUser(uid, () => systemCall(name, registers, () => Atomics.store(cells, Cell.state, State.calling)));
}

parentPort?.on('message', (job: Job) => {
  const result = perform(job);
  cells[Cell.result] = result;
  cells[Cell.sigpipe] = Number(raisedSigpipe());
  Atomics.store(cells, Cell.state, State.done);
  Atomics.notify(cells, Cell.state);
  parentPort?.postMessage(undefined);
});
