// `polysock run` on a virtual host: from flags to a session, and from its findings to the closing report.
import { readFileSync } from 'node:fs';
import { identityOfProgram } from '../bridges/run/dialect/note.js';
import { Findings } from '../bridges/run/findings.js';
import { addressOfGuest, type Guest, SCRIPT_HOST } from '../bridges/run/host.js';
import type { Ending, Launch } from '../bridges/run/machine/launch.js';
import type { Observer } from '../bridges/run/observer.js';
import { BUILT_FOR, supervise } from '../bridges/run/session.js';
import type { DeviceOptions } from '../bridges/tun/index.js';
import { UsageError } from '../core/base/errors.js';
import type { Personality } from '../core/kernel/personality.js';
import { getPersonality } from '../personalities/registry.js';
import { standardError } from '../porting/node/streams.js';
import { isGated, networkOptionsOf } from './flags.js';
import type { Gate } from './gate.js';
import type { RunFlags } from './run.js';

export async function runVirtually(
  launch: Launch,
  command: readonly string[],
  named: string | undefined,
  flags: RunFlags,
): Promise<Ending> {
  const platform = named ?? identityOfProgram(command[0])?.source ?? BUILT_FOR;
  const usual = await personalityNamed(platform);
  const guests = await guestsOf(flags);
  const hosts = guests.map(({ name, personality }, index) => ({
    name,
    platform: personality.name,
    address: addressOfGuest(index),
  }));
  const addresses = hosts.map(({ name, address }) => `${name}=${address}`).join(' ');
  launch.start({
    POLYSOCK_PLATFORM: usual.name,
    ...(addresses && { POLYSOCK_HOST: SCRIPT_HOST, POLYSOCK_HOSTS: addresses }),
  });
  const draw = flags.races ? (await import('./run-races.js')).drawRaces(usual, flags.seed) : undefined;
  const personality = draw?.personality ?? usual;
  const gate = await checkFiles(command, platform, flags);
  const capture =
    flags.pcap === undefined ? undefined : new (await import('../porting/node/capture.js')).CaptureFile(flags.pcap);
  const {
    ending,
    findings: own,
    guestFindings,
    comparison,
  } = await supervise(launch, personality, {
    guests,
    network: networkOptionsOf(draw ? { ...flags, seed: draw.seed } : flags),
    strict: flags.strict,
    findsDepartures: true,
    publish: flags.publish,
    tun: deviceOf(flags),
    observer: flags.trace ? await tracingToStandardError() : undefined,
    onNetwork: (network) => capture && network.capture(capture.write),
  }).finally(() => capture?.close());
  const audits = [own, ...guestFindings];
  const hasFindings = audits.some(({ isEmpty }) => !isEmpty) || Boolean(comparison?.mismatches.length);
  if (flags.report === undefined && !hasFindings && !draw && !capture?.warning && !gate) return ending;

  const [{ assess }, { report }] = await Promise.all([import('./departures.js'), import('./run-report.js')]);
  const { findings, differences } = await assess(comparison);
  const platforms = [personality.name, ...hosts.map((host) => host.platform)];
  const gated = gate && (await import('./run-survey.js')).surveyOf(gate, findings, { command, platforms, ending });
  const run = {
    command,
    platform: personality.name,
    hosts,
    isStrict: flags.strict ?? false,
    showsAll: flags.all,
    draw,
  };
  const hasFailedAtOnce = ending.status !== 0 && !comparison?.hasTalked;
  const assessment = {
    audit: Findings.sumOf(audits),
    differences,
    findings: gated?.findings ?? findings,
    stale: gated?.stale,
  };
  report({ ...run, hasFailedAtOnce, ...assessment }, flags.report, capture?.warning);
  return gated && gate.close(gated.survey) && ending.status === 0 ? { status: 1, signal: null } : ending;
}

async function guestsOf({ host = [] }: RunFlags): Promise<Guest[]> {
  const guests: Guest[] = [];
  for (const { name, platform } of host) {
    if (platform.toLowerCase() === 'native')
      throw new UsageError('The real kernel cannot be one of several hosts. Use linux-6.');
    guests.push({ name, personality: await personalityNamed(platform) });
  }
  return guests;
}

/** Refuses bad files before the program starts. @returns the gate, if there is one */
async function checkFiles(command: readonly string[], platform: string, flags: RunFlags): Promise<Gate | undefined> {
  if (flags.report === undefined && flags.pcap === undefined && !isGated(flags)) return undefined;
  const { checkOutputs, inputsOfCommand, outputsAmong } = await import('../porting/node/outputs.js');
  const platforms = [platform, ...(flags.host ?? []).map((host) => host.platform)];
  const inputs = [...platforms.filter(isPersonalityFile), ...inputsOfCommand(command)];
  checkOutputs(outputsAmong(flags, ['report', 'pcap']), inputs);
  return isGated(flags) ? new (await import('./gate.js')).Gate(flags, inputs) : undefined;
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
