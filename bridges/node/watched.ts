// A process whose calls are held against Linux's, as those of a program under `polysock run` are.
import { fileURLToPath } from 'node:url';
import { Failure, Wait, WOULD_BLOCK } from '../../core/base/step.js';
import type { OpenFile } from '../../core/file/open-file.js';
import type { Personality } from '../../core/kernel/personality.js';
import type { Host } from '../../core/network/host.js';
import type { Process } from '../../core/network/process.js';
import { callsOf, socketError, taskOf } from '../../core/network/spawn.js';
import { Auditor } from '../run/auditor.js';
import type { Frame, Site } from '../run/findings.js';
import { Gateway } from '../run/gateway.js';
import { aloneInSubnet } from '../run/host.js';
import { recompiled } from '../run/recompile.js';
import { Comparison } from '../run/replay/comparison.js';

const MOST_FRAMES = 40;
const OWN_FOLDER = fileURLToPath(new URL('../..', import.meta.url));
const FRAME = /^ +at (?:async )?(?:(.+?) \()?(.+):(\d+):\d+\)?$/;

export interface Watched {
  readonly os: Process;
  readonly comparison: Comparison;
}

/**
 * @param host has the personality `recompiled(platform, linux)`, so that both take the same numbers
 * @param onCall told after each call
 */
export function watchedProcess(host: Host, platform: Personality, linux: Personality, onCall: () => void): Watched {
  const os = host.spawn();
  const task = taskOf(os);
  const { kernel } = host;
  const auditor = new Auditor(platform, linux, false);
  const compared = { kernel, linux: recompiled(linux, linux), addresses: host.addresses.map(aloneInSubnet), auditor };
  const locator = { isProgram: () => true, siteOf: siteOfCaller, noteStall: () => undefined };
  const comparison = new Comparison([compared], { isRepeatable: true, locator });
  const { journal } = comparison;
  const gateway = new Gateway(kernel, [journal.witness]);
  kernel.unix.paths = journal.recording(kernel.unix.paths);

  function call(name: string, parameters: unknown[]): unknown {
    const closed = name === 'close' ? task.descriptors.file(parameters[0]) : undefined;
    const step = closed ? task.descriptors.close(parameters[0] as number) : gateway.invoke(task, name, parameters);
    if (closed) journal.closed(closed as OpenFile);
    else if (step instanceof Wait) gateway.conclude(task, WOULD_BLOCK);
    kernel.scheduler.settle();
    onCall();
    const outcome = step instanceof Wait ? WOULD_BLOCK : step;
    return outcome instanceof Failure ? socketError(kernel, name, outcome) : outcome;
  }
  for (const name of Object.keys(callsOf(host.personality))) {
    Object.defineProperty(os, name, { value: (...parameters: unknown[]) => call(name, parameters) });
  }
  // The host has Linux's constants too, and a Node that was built for the platform would not.
  const own = platform.abi.constants as Record<string, number>;
  const constants = new Proxy(
    {},
    {
      has: (_, name) => name in own,
      get: (_, name: string) => (name in own ? kernel.abi.numbers[name] : own[name]),
    },
  );
  return { os: Object.defineProperty(os, 'constants', { value: constants }), comparison };
}

/** Most calls are made from the event loop, and then no frame is the program's. */
function siteOfCaller(): Site {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = MOST_FRAMES;
  const { stack } = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  const frames = String(stack).split('\n').flatMap(frameOf);
  const program = { pid: process.pid, name: 'node', command: ['node', ...process.argv.slice(1)].join(' ') };
  const origin = frames.length > 0 ? { owner: 'program' as const, frames } : undefined;
  return { key: `${frames[0]?.file}:${frames[0]?.line}`, process: program, origin };
}

function frameOf(text: string): Frame[] {
  const [, name, place, line] = FRAME.exec(text) ?? [];
  if (!place || place.startsWith('node:')) return [];
  const file = place.startsWith('file:') ? fileURLToPath(place) : place;
  return file.startsWith(OWN_FOLDER) ? [] : [{ library: file, function: name, file, line: Number(line) }];
}
