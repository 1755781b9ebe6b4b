import { execFile } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const CHECKS = ['ip', 'tcp', 'udp'].flatMap((protocol) => ['-o', `${protocol}.check_checksum:TRUE`]);
/** The payloads are arbitrary, so nothing above the transports may be dissected. */
const AS_DATA = ['tcp', 'udp'].flatMap((protocol) => ['-d', `${protocol}.port==1-65535,data`]);
const SUMMED = ['ip', 'tcp', 'udp', 'icmp', 'icmpv6', 'igmp'];
const FIELDS = ['frame.protocols', '_ws.malformed', ...SUMMED.map((protocol) => `${protocol}.checksum.status`)];
const BAD_CHECKSUM = '0';

/** What Wireshark makes of each packet: the protocols in it, and whether it is malformed or wrongly summed. */
export async function dissect(capture) {
  const folder = await mkdtemp(join(tmpdir(), 'polysock-'));
  try {
    const file = join(folder, 'capture.pcap');
    await writeFile(file, capture);
    const columns = ['-T', 'fields', ...FIELDS.flatMap((field) => ['-e', field])];
    const options = { maxBuffer: 2 ** 26 };
    const { stdout } = await promisify(execFile)(
      'tshark',
      ['-n', '-r', file, ...CHECKS, ...AS_DATA, ...columns],
      options,
    );
    return stdout
      .split('\n')
      .slice(0, -1)
      .map((line, index) => {
        const [protocols, malformed, ...sums] = line.split('\t');
        const isBad = malformed !== '' || sums.some((statuses) => statuses.split(',').includes(BAD_CHECKSUM));
        return { number: index + 1, protocols, isBad };
      });
  } finally {
    await rm(folder, { recursive: true });
  }
}

export async function complaints(capture) {
  const packets = await dissect(capture);
  return packets.length === 0 ? ['the capture is empty'] : packets.filter(({ isBad }) => isBad);
}
