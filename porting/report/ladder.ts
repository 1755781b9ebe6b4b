// A ladder diagram: a line for each host, and an arrow for each packet.
import type { PacketSummary } from '../outcome.js';
import { type Markup, markup } from './markup.js';

const TIME_WIDTH = 70;
const LANE_GAP = 260;
const ROW = 26;
const TOP = 38;
const RIGHT_MARGIN = 50;
const HEAD = 7;

export const LADDER_KEY = markup`<p class="key">Time runs down. Each line is a host, and each arrow a packet: its ports, its TCP flags or
protocol, and its data. <span class="differ">Red</span> marks a reset or an ICMP message. A hook is a packet that stays on its host.</p>`;

function showTime(ms: number): string {
  return ms < 1000 ? `${Number(ms.toFixed(1))} ms` : `${Number((ms / 1000).toFixed(ms < 100_000 ? 2 : 0))} s`;
}

/** An address that is no one host's, such as that of a group, has a line to itself. */
function lanesOf(packets: readonly PacketSummary[]): Map<string, string> {
  const ends = packets.flatMap(({ from, to, hosts }) => [
    [hosts[0] ?? from, from],
    [hosts[1] ?? to, to],
  ]);
  const lanes = new Map<string, string>();
  for (const [name, address] of ends.sort(([, a], [, b]) => a.localeCompare(b, 'en', { numeric: true }))) {
    if (!lanes.has(name)) lanes.set(name, address);
  }
  return lanes;
}

export function ladder(packets: readonly PacketSummary[]): Markup {
  const addresses = lanesOf(packets);
  const names = [...addresses.keys()];
  const laneOf = (name: string): number => TIME_WIDTH + names.indexOf(name) * LANE_GAP;
  const endsOf = ({ from, to, hosts }: PacketSummary): number[] => [laneOf(hosts[0] ?? from), laneOf(hosts[1] ?? to)];
  const right = laneOf(names[names.length - 1]);
  const width = right + (packets.some((packet) => endsOf(packet).every((x) => x === right)) ? LANE_GAP : RIGHT_MARGIN);
  const height = TOP + (packets.length + 0.5) * ROW;
  const lanes = [...addresses].map(([name, address]) => {
    const x = laneOf(name);
    const below = name !== address && markup`<text class="middle address" x="${x}" y="27">${address}</text>`;
    return markup`<text class="host" x="${x}" y="14">${name}</text>${below}<path class="lane" d="M${x} 32V${height}"/>`;
  });
  const arrows = packets.map((packet, index) => {
    const { time, text } = packet;
    const [start, end] = endsOf(packet);
    const y = TOP + (index + 1) * ROW - 4;
    const back = end > start ? -HEAD : HEAD;
    const shaft = start === end ? `M${start} ${y - 10}h16v10H${end}` : `M${start} ${y}H${end}`;
    const label =
      start === end
        ? markup`<text x="${start + 22}" y="${y}">${text}</text>`
        : markup`<text class="middle" x="${(start + end) / 2}" y="${y - 5}">${text}</text>`;
    const isNewTime = time !== packets[index - 1]?.time;
    return markup`<g class="${/RST|ICMP/.test(text) ? 'packet alarm' : 'packet'}">${
      isNewTime && markup`<text class="time" x="${TIME_WIDTH - 8}" y="${y + 3}">${showTime(time)}</text>`
    }<path d="${shaft}m${back} -4L${end} ${y}l${back} 4"/>${label}</g>`;
  });
  return markup`<svg class="ladder" role="img" aria-label="The packets in order" width="${width}" viewBox="0 0 ${width} ${height}">${lanes}${arrows}</svg>`;
}
