// Bulk TCP between the kernel and a stack in user space, over a device with an MTU of 1500: polysock against slirp4netns.
import { execFileSync, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
const TOOLS = ['unshare', 'nsenter', 'ip', 'iperf3', 'slirp4netns'];
/** With a process namespace too, nothing outlives a measurement. */
const ISOLATED = ['--map-root-user', '--net', '--pid', '--kill-child', '--mount-proc'];

function skip() {
  const missing = TOOLS.filter((tool) => spawnSync(tool, ['-V'], { env }).error);
  if (missing.length > 0) return `needs ${missing.join(', ')}`;
  const { status } = spawnSync('unshare', [...ISOLATED, 'ip', 'tuntap', 'add', 'ps0', 'mode', 'tun'], { env });
  return status === 0 ? undefined : 'needs the right to make a namespace with a TUN device';
}

/** One measurement, in Gbit/s, in a network namespace of its own. */
function measure(stack, direction) {
  const script = fileURLToPath(new URL(`tun/${stack}.js`, import.meta.url));
  const options = { env, timeout: 60_000, killSignal: 'SIGKILL', stdio: ['ignore', 'pipe', 'inherit'] };
  return Number(execFileSync('unshare', [...ISOLATED, process.execPath, script, direction], options)) / 1e9;
}

export default ['from', 'to'].map((direction) => ({
  name: `Bulk TCP over TUN, ${direction} the kernel`,
  unit: 'Gbit/s',
  peerName: 'slirp4netns',
  better: 'higher',
  reach: 2,
  aim: 5,
  skip,
  ours: async () => measure('polysock', direction),
  peer: async () => measure('slirp', direction),
}));
