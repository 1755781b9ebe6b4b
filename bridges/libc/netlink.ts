// The messages of rtnetlink(7).
import { cFunction, checked, SystemCallError } from './libc.js';

const socket = cFunction('int socket(int, int, int)');
const send = cFunction('int send(int, void *, size_t, int)');
const recv = cFunction('int recv(int, void *, size_t, int)');
const close = cFunction('int close(int)');

export const [ACKNOWLEDGE, CREATE] = [0x4, 0x400];
const [AF_NETLINK, SOCK_RAW_CLOEXEC, REQUEST, NLMSG_ERROR] = [16, 0x80003, 0x1, 2];
const HEADER_SIZE = 16;
const LONGEST_REPLY = 4096;
/** Above it are flags, such as the one that marks nested attributes. */
const TYPE_MASK = 0x3fff;

export const words = (...values: number[]): Buffer => Buffer.from(Int32Array.from(values).buffer);
export const text = (value: string): Buffer => Buffer.from(`${value}\0`);
/** `struct ifinfomsg`. */
export const linkHeader = (index: number, flags = 0): Buffer => words(0, index, flags, flags);

export function attribute(type: number, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([words((4 + body.length) | (type << 16)), body, Buffer.alloc(-body.length & 3)]);
}

/** The content of the attribute of that type, among those that fill `attributes`. */
export function findAttribute(attributes: Buffer | undefined, type: number): Buffer | undefined {
  for (let at = 0; attributes && at + 4 <= attributes.length;) {
    const length = Math.max(4, attributes.readUInt16LE(at));
    if ((attributes.readUInt16LE(at + 2) & TYPE_MASK) === type) return attributes.subarray(at + 4, at + length);
    at += (length + 3) & ~3;
  }
  return undefined;
}

/** Sends one request to the calling thread's namespace, and returns the body of the reply. */
export function request(action: string, type: number, flags: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  const message = Buffer.concat([words(HEADER_SIZE + body.length, type | ((REQUEST | flags) << 16), 0, 0), body]);
  const reply = Buffer.alloc(LONGEST_REPLY);
  const fd = checked(socket(AF_NETLINK, SOCK_RAW_CLOEXEC, 0), action);
  try {
    checked(send(fd, message, message.length, 0), action);
    checked(recv(fd, reply, reply.length, 0), action);
  } finally {
    close(fd);
  }
  const error = reply.readUInt16LE(4) === NLMSG_ERROR ? -reply.readInt32LE(HEADER_SIZE) : 0;
  if (error) throw new SystemCallError(action, error);
  return reply.subarray(HEADER_SIZE, reply.readUInt32LE(0));
}
