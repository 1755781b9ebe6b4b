// The supervisor's side of `polysock on`.
import { unknownName } from '../../../core/base/errors.js';
import { INVALID, type Step } from '../../../core/base/step.js';
import type { Host } from '../../../core/network/host.js';
import { type Move, MOVE_BUFFER_SIZE, setPlace } from '../machine/placement.js';
import type { TrappedCall } from '../trapped-call.js';

/** What a program on one of several hosts finds in its environment. */
export function variablesOf(host: Host): Record<string, string> {
  return { POLYSOCK_PLATFORM: host.personality.name, POLYSOCK_HOST: host.name };
}

/** The process is marked here. It is on the host once the supervisor has forgotten its threads. */
export function move({ words, memory, caller }: TrappedCall, hosts: readonly Host[]): Step<number> {
  if (words[2] !== MOVE_BUFFER_SIZE) return INVALID;
  const [name] = memory.read(words[1], MOVE_BUFFER_SIZE).toString().split('\0', 1);
  const place = hosts.findIndex((host) => host.name === name);
  const names = hosts.slice(1).map((host) => host.name);
  let answer: Move;
  if (names.length === 0) answer = { refusal: 'This run has one host. Give polysock run a --host for each.' };
  else if (place < 0) answer = { refusal: unknownName('host', name.slice(0, 100), names).message };
  else if (!setPlace(caller.pid, place))
    answer = { refusal: 'polysock on needs the hard limit on file locks (ulimit -Hx) to be unlimited.' };
  else answer = { variables: variablesOf(hosts[place]) };
  memory.write(words[1], Buffer.from(`${JSON.stringify(answer)}\0`));
  return 0;
}
