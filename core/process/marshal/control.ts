// Control messages, between the program's objects and the platform's `cmsghdr`.
import type { Abi } from '../../abi/abi.js';
import { align, controlHeaderSize, controlLength, controlSpace } from '../../abi/control-size.js';
import { encodeInts, isObject, toInt } from '../../abi/numbers.js';
import { asBytes, wrongShape } from '../../abi/shapes.js';
import type { ControlLayout, ControlMessage } from '../../abi/values.js';
import { NO_BYTES } from '../../storage/bytes.js';

export { controlHeaderSize, controlLength, controlSpace };

export function controlLayout(abi: Abi): ControlLayout {
  return { start: controlLength(abi, 0), alignment: abi.layout.cmsgAlignment };
}

/** @returns undefined for what is no list of control messages at all */
export function toControlMessages(abi: Abi, given: unknown): ControlMessage[] | undefined {
  if (!Array.isArray(given) || !Array.from(given).every(isObject)) return undefined;
  return (given as Record<string, unknown>[]).map((message) => {
    const { level, type, fds } = message;
    const data = controlData(abi, fds ?? message.data);
    if (!data || typeof level !== 'number' || typeof type !== 'number') {
      throw wrongShape('a control message such as { level, type, fds } or { level, type, data }', message);
    }
    return { level: toInt(level), type: toInt(type), data };
  });
}

function controlData(abi: Abi, given: unknown): Uint8Array | undefined {
  if (given === undefined || given === null) return NO_BYTES;
  if (typeof given === 'number') return encodeInts(abi, [given]);
  return Array.isArray(given) ? encodeInts(abi, Array.from(given, toInt)) : asBytes(given);
}

export function encodeControl(abi: Abi, messages: readonly ControlMessage[]): Uint8Array {
  const header = abi.headers.structure('cmsghdr');
  const bytes = new Uint8Array(messages.reduce((sum, { data }) => sum + controlSpace(abi, data.length), 0));
  let at = 0;
  for (const { level, type, data } of messages) {
    header.write(bytes, at, { cmsg_len: controlLength(abi, data.length), cmsg_level: level, cmsg_type: type });
    bytes.set(data, at + controlLength(abi, 0));
    at += controlSpace(abi, data.length);
  }
  return bytes;
}

/** @returns undefined if a header's length is impossible */
export function decodeControl(abi: Abi, bytes: Uint8Array): ControlMessage[] | undefined {
  const { cmsg_len, cmsg_level, cmsg_type } = abi.headers.structure('cmsghdr').fields;
  const messages = [];
  for (let at = 0; at + controlHeaderSize(abi) <= bytes.length;) {
    const length = cmsg_len.get(bytes, at);
    if (length < controlHeaderSize(abi) || at + length > bytes.length) return undefined;
    messages.push({
      level: cmsg_level.get(bytes, at),
      type: cmsg_type.get(bytes, at),
      data: bytes.subarray(at + controlLength(abi, 0), at + length),
    });
    at += align(abi, length);
  }
  return messages;
}
