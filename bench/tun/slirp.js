// Prints the bits a second between the kernel and slirp4netns, by iperf3. bench/tun.js runs it in a namespace.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { SECONDS } from './stream.js';

/** Where slirp4netns puts the loopback of the namespace that it runs in. */
const BEHIND_SLIRP = '10.0.2.2';

execFileSync('ip', ['link', 'set', 'lo', 'up']);
const server = spawn('iperf3', ['--server', '--bind', '127.0.0.1', '--forceflush']);
const inner = spawn('unshare', ['--net', 'sh', '-c', 'echo && exec cat']);
await Promise.all([once(server.stdout, 'data'), once(inner.stdout, 'data')]);
const options = ['--configure', '--mtu=1500', '--ready-fd=3', String(inner.pid), 'tap0'];
const relay = spawn('slirp4netns', options, { stdio: ['ignore', 'ignore', 'ignore', 'pipe'] });
await once(relay.stdio[3], 'data');

const reversed = process.argv[2] === 'to' ? ['--reverse'] : [];
const client = ['iperf3', '--client', BEHIND_SLIRP, '--json', '--time', String(SECONDS), ...reversed];
const { stdout } = await promisify(execFile)('nsenter', ['--net', '--target', String(inner.pid), ...client]);
console.log(JSON.parse(stdout).end.sum_received.bits_per_second);
for (const child of [relay, inner, server]) child.kill();
