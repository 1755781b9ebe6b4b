// `polysock on HOST -- COMMAND`. This process becomes the command, so that `$!` and `kill` mean the command itself.
import { constants } from 'node:os';
import { cFunction, errno } from '../bridges/libc/libc.js';
import { stringArray } from '../bridges/run/keeper/spawn.js';
import { CannotStartError, environmentWith, rawCommand } from '../bridges/run/machine/launch.js';
import { F_SETFD, Sys } from '../bridges/run/machine/numbers.js';
import { type Move, MOVE_BUFFER_SIZE, MOVE_REQUEST } from '../bridges/run/machine/placement.js';
import { Block, sys } from '../bridges/run/machine/system.js';
import { UsageError } from '../core/base/errors.js';

const SIG_DFL = 0;

export async function on(host: string, words: readonly string[]): Promise<void> {
  const command = words[0] === '--' ? words.slice(1) : words;
  if (!command[0]) throw new UsageError('There is no command to run. Give it after "--".');
  const { bytes, address } = new Block(MOVE_BUFFER_SIZE);
  bytes.write(host.slice(0, 1000));
  if (sys(Sys.socket, MOVE_REQUEST, address, MOVE_BUFFER_SIZE) !== 0) {
    throw new UsageError('polysock on works only inside polysock run, which names the hosts with --host.');
  }
  const answer = JSON.parse(bytes.toString('utf8', 0, bytes.indexOf(0))) as Move;
  if ('refusal' in answer) throw new UsageError(answer.refusal);

  // Node has marked the standard streams close-on-exec, and ignores these signals.
  for (const fd of [0, 1, 2]) sys(Sys.fcntl, fd, F_SETFD, 0);
  for (const name of ['SIGPIPE', 'SIGXFSZ'] as const)
    cFunction('long signal(int, long)')(constants.signals[name], SIG_DFL);
  const raw = rawCommand(command);
  const [argv, envp] = [raw, environmentWith(answer.variables)].map(stringArray);
  cFunction('int execvpe(void *, void *, void *)')(Buffer.from(`${raw[0]}\0`, 'latin1'), argv, envp);
  const failure = new CannotStartError(command[0], errno());
  (await import('./terminal.js')).printComplaint(`polysock: ${failure.message}`);
  process.exitCode = failure.status;
}
