// The flags and help of run.
import { isIP } from 'node:net';
import { type Command, InvalidArgumentError } from 'commander';
import type { Publication } from '../bridges/run/publish.js';
import { addNetworkFlags, examples } from './flags.js';

const HIGHEST_PORT = 65_535;

function addPublication(text: string, earlier: readonly Publication[] = []): Publication[] {
  const [, v6, v4, ...ports] = /^(?:\[(.+)\]:|([\d.]+):)?(\d+):(\d+)$/.exec(text) ?? [];
  const [hostPort, port] = ports.map(Number);
  const address = v6 ?? v4 ?? '127.0.0.1';
  if (!isIP(address) || ![hostPort, port].every((each) => each >= 1 && each <= HIGHEST_PORT)) {
    throw new InvalidArgumentError('Expected two TCP ports, as in 8080:80, or an address too, as in 0.0.0.0:8080:80.');
  }
  return [...earlier, { address, hostPort, port }];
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
  addNetworkFlags(run)
    .addHelpText('after', "\nExits with the program's status. It is a testing tool, not a sandbox.")
    .addHelpText(
      'after',
      examples([
        'polysock run --as freebsd -- ./server-tests',
        'polysock run --as illumos --publish 8080:80 -- ./server',
        'polysock run --loss 0.05 --pcap run.pcap -- make check',
      ]),
    )
    .action(async (command, flags) => (await import('./run.js')).run(command, flags));
}
