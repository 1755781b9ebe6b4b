import { z } from 'zod';
import type { Setting } from '../../core/kernel/parts.js';
import { MAC_TEXT, parseMac } from '../shared/common/mac-text.js';
import { NsNode } from './node.js';
import { FRAMINGS } from './packet.js';

function setting<T>(schema: z.ZodType<T>, apply: (node: NsNode, value: T) => void): Setting {
  return schema.transform((value) => ({ apply: (kernel) => apply(kernel.state(NsNode), value) }));
}

export const nodeSettings: Readonly<Record<string, Setting>> = {
  net: setting(z.int().min(1).max(0xfffffffe), (node, net) => (node.net = net)),
  framing: setting(z.enum(Object.keys(FRAMINGS) as (keyof typeof FRAMINGS)[]), (node, name) =>
    node.use(FRAMINGS[name]),
  ),
  router: setting(
    z.string().regex(MAC_TEXT, 'expected a node such as "02:00:00:00:00:01"'),
    (node, text) => (node.router = parseMac(text)),
  ),
};
