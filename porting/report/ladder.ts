// A ladder diagram: a line for each address, and an arrow for each packet.
import type { PacketSummary } from '../outcome.js';
import { type Markup, markup } from './markup.js';

const TIME_WIDTH = 70;
const LANE_GAP = 260;
const ROW = 26;
const TOP = 26;
const RIGHT_MARGIN = 50;
const HEAD = 7;

function showTime(ms: number): string {
  return ms < 1000 ? `${Number(ms.toFixed(1))} ms` : `${Number((ms / 1000).toFixed(ms < 100_000 ? 2 : 0))} s`;
}

export function ladder(packets: readonly PacketSummary[]): Markup {
  const addresses = [...new Set(packets.flatMap(({ from, to }) => [from, to]))].sort();
  const laneOf = (address: string): number => TIME_WIDTH + addresses.indexOf(address) * LANE_GAP;
  const loopsAtRight = packets.some(({ from, to }) => from === to && from === addresses.at(-1));
  const width = TIME_WIDTH + (addresses.length - 1) * LANE_GAP + (loopsAtRight ? LANE_GAP : RIGHT_MARGIN);
  const height = TOP + (packets.length + 0.5) * ROW;
  const lanes = addresses.map((address) => {
    const x = laneOf(address);
    return markup`<text class="host" x="${x}" y="14">${address}</text><path class="lane" d="M${x} 20V${height}"/>`;
  });
  const arrows = packets.map(({ time, from, to, text }, index) => {
    const [start, end, y] = [laneOf(from), laneOf(to), TOP + (index + 1) * ROW - 4];
    const back = end > start ? -HEAD : HEAD;
    const shaft = from === to ? `M${start} ${y - 10}h16v10H${end}` : `M${start} ${y}H${end}`;
    const label =
      from === to
        ? markup`<text x="${start + 22}" y="${y}">${text}</text>`
        : markup`<text class="middle" x="${(start + end) / 2}" y="${y - 5}">${text}</text>`;
    const isNewTime = time !== packets[index - 1]?.time;
    return markup`<g class="${/RST|ICMP/.test(text) ? 'packet alarm' : 'packet'}">${
      isNewTime && markup`<text class="time" x="${TIME_WIDTH - 8}" y="${y + 3}">${showTime(time)}</text>`
    }<path d="${shaft}m${back} -4L${end} ${y}l${back} 4"/>${label}</g>`;
  });
  return markup`<svg class="ladder" role="img" aria-label="The packets in order" width="${width}" viewBox="0 0 ${width} ${height}">${lanes}${arrows}</svg>`;
}
