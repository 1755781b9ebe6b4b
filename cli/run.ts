// This imports little, so that the program's keeper starts while the stack is loading.
import { constants } from 'node:os';
import { CannotStartError, type Ending, Launch } from '../bridges/run/machine/launch.js';
import { dieBy, forwardSignals } from '../bridges/run/machine/signals.js';
import type { Publication } from '../bridges/run/publish.js';
import { UsageError } from '../core/base/errors.js';
import type { GateFlags, NetworkFlags } from './flags.js';
import type { HostFlag } from './run-command.js';

export interface RunFlags extends NetworkFlags, GateFlags {
  readonly as?: string;
  readonly host?: readonly HostFlag[];
  readonly strict?: boolean;
  readonly races?: boolean;
  readonly report?: string;
  readonly all?: boolean;
  readonly trace?: boolean;
  readonly ptrace?: boolean;
  readonly pcap?: string;
  readonly publish?: readonly Publication[];
  readonly tun?: string;
  readonly address?: readonly string[];
  readonly kernelAddress?: readonly string[];
  readonly gateway?: readonly string[];
}

const SIGNAL_STATUS = 128;

function flagName(key: string): string {
  return `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

function checkFlags(flags: RunFlags, isNative: boolean): void {
  const given = Object.keys(flags);
  const ofVirtualHost = given.find((key) => key !== 'as' && key !== 'ptrace');
  if (isNative && ofVirtualHost) {
    throw new UsageError(`${flagName(ofVirtualHost)} needs a virtual host, and native is the real kernel.`);
  }
  const ofDevice = given.find((key) => ['address', 'kernelAddress', 'gateway'].includes(key));
  if (ofDevice && flags.tun === undefined) throw new UsageError(`${flagName(ofDevice)} needs --tun.`);
  const ofOneHost = flags.host && given.find((key) => key === 'tun' || key === 'races');
  if (ofOneHost)
    throw new UsageError(`${flagName(ofOneHost)} is for a run with one host, so it does not go with --host.`);
}

export async function run(command: readonly string[], flags: RunFlags): Promise<void> {
  const platform = flags.as ?? (process.env.POLYSOCK_PERSONALITY || undefined);
  const isNative = platform?.toLowerCase() === 'native';
  checkFlags(flags, isNative);
  // Node makes a pipe non-blocking when it first uses it, for the program too. Starting a child undoes that.
  void [process.stdout, process.stderr];
  const launch = new Launch(command, { trap: !isNative, capture: false, ptrace: flags.ptrace });
  forwardSignals(launch);
  if (isNative) launch.start({ POLYSOCK_PLATFORM: 'native' });
  let ending: Ending;
  try {
    ending = await (isNative
      ? launch.ended
      : (await import('./run-virtual.js')).runVirtually(launch, command, platform, flags));
  } catch (error) {
    launch.abandon();
    if (!(error instanceof CannotStartError)) throw error;
    const { printError, wrap } = await import('./terminal.js');
    printError(wrap(`polysock: ${error.message}`));
    ending = { status: error.status, signal: null };
  }
  process.exitCode = ending.signal ? SIGNAL_STATUS + constants.signals[ending.signal] : (ending.status ?? 0);
  if (ending.signal) dieBy(ending.signal);
}
