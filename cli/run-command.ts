// The flags and help of run.
import { isIP } from 'node:net';
import { type Command, InvalidArgumentError } from 'commander';
import type { Publication } from '../bridges/run/publish.js';
import { addGateFlags, addNetworkFlags, examples } from './flags.js';

const HIGHEST_PORT = 65_535;
const MOST_HOSTS = 64;

export interface HostFlag {
  readonly name: string;
  readonly platform: string;
}

function addPublication(text: string, earlier: readonly Publication[] = []): Publication[] {
  const [, v6, v4, ...ports] = /^(?:\[(.+)\]:|([\d.]+):)?(\d+):(\d+)$/.exec(text) ?? [];
  const [hostPort, port] = ports.map(Number);
  const address = v6 ?? v4 ?? '127.0.0.1';
  if (!isIP(address) || ![hostPort, port].every((each) => each >= 1 && each <= HIGHEST_PORT)) {
    throw new InvalidArgumentError('Expected two TCP ports, as in 8080:80, or an address too, as in 0.0.0.0:8080:80.');
  }
  return [...earlier, { address, hostPort, port }];
}

function addHost(text: string, earlier: readonly HostFlag[] = []): HostFlag[] {
  const [, name, platform] = /^([a-z][\w-]{0,62})=(.+)$/is.exec(text) ?? [];
  if (!name)
    throw new InvalidArgumentError(
      'Expected a name of letters, digits and dashes, then a personality: server=freebsd.',
    );
  if (name === 'script' || earlier.some((host) => host.name === name))
    throw new InvalidArgumentError(`The name ${name} is taken.`);
  if (earlier.length >= MOST_HOSTS) throw new InvalidArgumentError(`A run has at most ${MOST_HOSTS} hosts.`);
  return [...earlier, { name, platform }];
}

function collect(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

export function addRunCommand(program: Command): void {
  const run = program
    .command('run')
    .description('run an unmodified Linux program as another platform')
    .usage('[options] -- COMMAND...')
    .argument('[command...]', 'the program and its arguments')
    .passThroughOptions()
    .option(
      '--as <name>',
      'a personality, its file, or "native" (default: POLYSOCK_PERSONALITY, the one it was compiled as, or linux-6)',
    )
    .option(
      '--host <name=personality>',
      'a further host, for polysock on: 10.0.0.1, then 10.0.0.2 (repeatable)',
      addHost,
    )
    .option('--strict', 'fail the calls, options and flags that the platform lacks')
    .option('--races', 'where timing decides, pick among the answers that the platform allows, by --seed')
    .option('--report <file>', 'write the closing report there, as JSON if the name ends in .json')
    .option('--all', 'open the findings that the report folds into one line')
    .option('--trace', 'print the socket calls on standard error')
    .option('--pcap <file>', 'capture the packets')
    .option('--no-ptrace', 'leave the program untraced, at the price of a rare EINTR from calls that do not wait')
    .optionsGroup('Reaching the real network:')
    .option('--publish <hostport:port>', "lead a TCP port of 127.0.0.1 to the program's (repeatable)", addPublication)
    .option('--tun <name>', 'attach the host to a TUN device')
    .option('--address <cidr>', "the host's address there (repeatable; default: 10.9.0.2/24)", collect)
    .option('--kernel-address <cidr>', "the kernel's (repeatable; default: 10.9.0.1/24 on a new device)", collect)
    .option('--gateway <address>', "the host's router for all other subnets (repeatable)", collect);
  addGateFlags(addNetworkFlags(run))
    .addHelpText(
      'after',
      "\nExits with the program's status, or if that is 0, with 1 under --fail-on.\nIt is a testing tool, not a sandbox.",
    )
    .addHelpText(
      'after',
      examples([
        'polysock run --as freebsd -- ./server-tests',
        'polysock run --as illumos --publish 8080:80 -- ./server',
        'polysock run --host server=freebsd --host client=darwin -- ./script',
        'polysock run --loss 0.05 --pcap run.pcap -- make check',
      ]),
    )
    .action(async (command, flags) => (await import('./run.js')).run(command, flags));

  program
    .command('on')
    .description('inside polysock run, start a command on one of its hosts')
    .usage('HOST -- COMMAND...')
    .argument('<host>', 'a name that --host gave')
    .argument('[command...]', 'the program and its arguments')
    .passThroughOptions()
    .addHelpText('after', examples(['polysock on server -- ./server', 'polysock on client -- ./client 10.0.0.1']))
    .action(async (host, command) => (await import('./on.js')).on(host, command));
}
