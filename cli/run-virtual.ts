// `polysock run` on a virtual host: from flags to a session, and from its findings to the closing report.
import { readFileSync } from 'node:fs';
import { identityOfProgram } from '../bridges/run/dialect/note.js';
import type { Ending, Launch } from '../bridges/run/machine/launch.js';
import type { Observer } from '../bridges/run/observer.js';
import { BUILT_FOR, supervise } from '../bridges/run/session.js';
import type { DeviceOptions } from '../bridges/tun/index.js';
import type { Personality } from '../core/kernel/personality.js';
import { getPersonality } from '../personalities/registry.js';
import { standardError } from '../porting/node/streams.js';
import { networkOptionsOf } from './flags.js';
import type { RunFlags } from './run.js';

export async function runVirtually(
  launch: Launch,
  command: readonly string[],
  named: string | undefined,
  flags: RunFlags,
): Promise<Ending> {
  const platform = named ?? identityOfProgram(command[0])?.source ?? BUILT_FOR;
  const usual = await personalityNamed(platform);
  launch.start({ POLYSOCK_PLATFORM: usual.name });
  const draw = flags.races ? (await import('./run-races.js')).drawRaces(usual, flags.seed) : undefined;
  const personality = draw?.personality ?? usual;
  if (flags.report !== undefined || flags.pcap !== undefined) {
    const { checkOutputs, inputsOfCommand, outputsAmong } = await import('../porting/node/outputs.js');
    const inputs = [...(isPersonalityFile(platform) ? [platform] : []), ...inputsOfCommand(command)];
    checkOutputs(outputsAmong(flags, ['report', 'pcap']), inputs);
  }
  const capture =
    flags.pcap === undefined ? undefined : new (await import('../porting/node/capture.js')).CaptureFile(flags.pcap);
  const { ending, findings, comparison } = await supervise(launch, personality, {
    network: networkOptionsOf(draw ? { ...flags, seed: draw.seed } : flags),
    strict: flags.strict,
    findsDepartures: true,
    publish: flags.publish,
    tun: deviceOf(flags),
    observer: flags.trace ? await tracingToStandardError() : undefined,
    onNetwork: (network) => capture && network.capture(capture.write),
  }).finally(() => capture?.close());
  const hasFindings = !findings.isEmpty || Boolean(comparison?.mismatches.length);

  if (flags.report !== undefined || hasFindings || draw || capture?.warning) {
    const [{ assess }, { report }] = await Promise.all([import('./departures.js'), import('./run-report.js')]);
    const run = { command, platform: personality.name, isStrict: flags.strict ?? false, showsAll: flags.all, draw };
    const hasFailedAtOnce = ending.status !== 0 && !comparison?.hasTalked;
    report({ ...run, hasFailedAtOnce, audit: findings, ...(await assess(comparison)) }, flags.report, capture?.warning);
  }
  return ending;
}

function isPersonalityFile(name: string): boolean {
  return /\.[a-z]+$/i.test(name);
}

/** What loads a personality's file is slow to load itself. */
async function personalityNamed(name: string): Promise<Personality> {
  if (!isPersonalityFile(name)) return getPersonality(name);
  return (await import('../porting/node/platforms.js')).loadPersonality(name);
}

function deviceOf({ tun: name, address, kernelAddress, gateway }: RunFlags): DeviceOptions | undefined {
  if (name === undefined) return undefined;
  // A device that exists is set up by whoever made it.
  const exists = readFileSync('/proc/net/dev', 'latin1')
    .split(/[\s:]+/)
    .includes(name);
  const usual = address || exists ? undefined : '10.9.0.1/24';
  return { name, address: address ?? '10.9.0.2/24', kernelAddress: kernelAddress ?? usual, gateway };
}

async function tracingToStandardError(): Promise<Observer> {
  const { Tracer } = await import('../porting/trace/tracer.js');
  const { formatCall } = await import('../porting/trace/format.js');
  const tracer = new Tracer({ onCall: (call) => standardError.write(`${formatCall(call)}\n`) });
  return (process, pid, name, parameters) => tracer.begin(process, `${pid}`, name, parameters);
}
