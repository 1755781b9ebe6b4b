import type { MessageResult } from '../abi/values.js';
import { boundUdp } from '../inet/probe-kit.js';
import { attempt, connection, flagNames, settle, status, udp, unixPair } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';
import { controlLength } from './marshal/control.js';

const ENOUGH_ROOM = 'Give recvmsg CMSG_SPACE of as many descriptors as a peer may send, and check MSG_CTRUNC.';

/** A socket on which one byte waits, with `count` descriptors. */
async function withRights(os: Probed, count: number): Promise<number> {
  const [sender, receiver] = unixPair(os);
  const fds = new Array<number>(count).fill(os.open('/dev/null'));
  await os.sendmsg(sender, {
    iov: ['x'],
    control: [{ level: os.constants.SOL_SOCKET, type: os.constants.SCM_RIGHTS, fds }],
  });
  return receiver;
}

function receive(os: Probed, fd: number, room?: number, flags = 0): Promise<MessageResult> {
  return os.recvmsg(fd, { iov: [new Uint8Array(8)], controlLength: room }, flags);
}

const passed = ({ control }: MessageResult): number[] => control.flatMap(({ fds }) => fds ?? []);

/**
 * - `msg_control`: the XPG `msghdr`, with control messages and `msg_flags`.
 * - `msg_accrights`: the 4.3BSD one, with a bare array of descriptors and no flags.
 */
export const msghdrFlavour = defineQuirk({
  id: 'msghdr-flavour',
  summary: 'Whether struct msghdr has control messages and flags, or only a list of descriptors',
  answers: ['msg_control', 'msg_accrights'],
  portable:
    'Build with _XOPEN_SOURCE 600 or later; where that gives no msg_control, pass descriptors in msg_accrights.',
  async probe({ os }) {
    const [sender, receiver] = unixPair(os, 'SOCK_DGRAM');
    await os.send(sender, 'too long');
    const { flags } = await os.recvmsg(receiver, { iov: [new Uint8Array(1)] });
    return { seesTruncation: (flags & os.constants.MSG_TRUNC) !== 0 };
  },
});

export const recvmsgReportsFlags = defineQuirk({
  id: 'recvmsg-reports-flags',
  summary: 'Whether recvmsg fills in msg_flags',
  answers: [true, false],
  portable: 'Receive into a buffer one byte larger than any valid datagram.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    await peer.send(peerFd, '!', peer.constants.MSG_OOB);
    await settle(stage);
    return (await os.recvmsg(fd, { iov: [new Uint8Array(1)] }, os.constants.MSG_OOB)).flags !== 0;
  },
});

export const recvmsgFlagsEcho = defineQuirk({
  id: 'recvmsg-flags-echo',
  summary: 'Whether the flags given to recvmsg come back in msg_flags',
  answers: [false, true],
  portable: 'Test msg_flags for the bits that you care about; never compare it with 0.',
  async probe({ os }) {
    const [sender, receiver] = unixPair(os);
    await os.send(sender, 'x');
    return flagNames(os, (await receive(os, receiver, undefined, os.constants.MSG_PEEK)).flags, ['MSG_PEEK']);
  },
});

async function comesBack(os: Probed, flag: number): Promise<boolean> {
  const [sender, receiver] = unixPair(os, 'SOCK_DGRAM');
  await os.send(sender, 'x');
  return ((await receive(os, receiver, undefined, flag)).flags & flag) !== 0;
}

/** It arises where `recvmsg-flags-echo` holds. */
export const recvmsgEchoesTrunc = defineQuirk({
  id: 'recvmsg-echoes-trunc',
  summary: 'Whether MSG_TRUNC that was given to recvmsg comes back in msg_flags although nothing was cut off',
  answers: [true, false],
  portable: 'Do not pass MSG_TRUNC; look for it in msg_flags.',
  probe: ({ os }) => comesBack(os, os.constants.MSG_TRUNC),
});

/** It arises where `recvmsg-flags-echo` holds. */
export const recvmsgEchoesUnknown = defineQuirk({
  id: 'recvmsg-echoes-unknown',
  summary: 'Whether a flag that means nothing to recvmsg comes back in msg_flags',
  answers: [false, true],
  portable: 'Test msg_flags for the bits that you care about; never compare it with 0.',
  probe: ({ os }) => comesBack(os, 0x1000000),
});

/** Where `recvmsg-flags-echo` holds, it comes back with the others. */
export const recvmsgEchoesCloexec = defineQuirk({
  id: 'recvmsg-echoes-cloexec',
  summary: 'Whether MSG_CMSG_CLOEXEC comes back in msg_flags, even though no other flag does',
  answers: [true, false],
  portable: 'Test msg_flags for the bits that you care about; never compare it with 0.',
  async probe({ os }) {
    const { flags } = await receive(os, await withRights(os, 1), undefined, os.constants.MSG_CMSG_CLOEXEC);
    return flagNames(os, flags, ['MSG_CMSG_CLOEXEC']);
  },
});

export const sendmsgShortControl = defineCell({
  id: 'sendmsg-short-control',
  summary: 'What sendmsg does with a control pointer whose length is 0, or less than a header',
  answers: ['ignored', 'EINVAL'],
  portable: 'Set msg_control to NULL when there is nothing to send.',
  probe: ({ os }) => attempt(() => os.sendmsg(unixPair(os)[0], { iov: ['x'], control: new Uint8Array(0) })),
});

export const sendmsgLongControl = defineCell({
  id: 'sendmsg-long-control',
  summary: 'The error of sendmsg for more control data than it takes',
  answers: ['EINVAL', 'EMSGSIZE', 'ENOBUFS'],
  portable: 'Keep control data below 1 KiB.',
  probe: ({ os }) => attempt(() => os.sendmsg(unixPair(os)[0], { iov: ['x'], control: new Uint8Array(2 ** 20) })),
});

export const sendmsgUnknownControl = defineCell({
  id: 'sendmsg-unknown-control',
  summary: 'What an AF_UNIX socket does with a control message of another level',
  answers: ['ignored', 'EINVAL'],
  portable: "Send only the control messages of the socket's own family.",
  probe: ({ os }) =>
    attempt(() => os.sendmsg(unixPair(os)[0], { iov: ['x'], control: [{ level: 200, type: 1, data: 0 }] })),
});

export const sendmsgUnknownIpControl = defineCell({
  id: 'sendmsg-unknown-ip-control',
  summary: 'What a datagram send does with a control message that its level of IP does not have',
  answers: ['ignored', 'EINVAL'],
  portable: 'If a send with a control message fails, set the option on the socket and send again without it.',
  probe({ os, peer }) {
    const control = [{ level: os.constants.IPPROTO_IP, type: 200, data: 0 }];
    return attempt(() =>
      os.sendmsg(udp(os), { iov: ['x'], address: { address: peer.host.address, port: 9 }, control }),
    );
  },
});

export const rightsTruncated = defineQuirk({
  id: 'rights-truncated',
  summary: 'Which passed descriptors are opened when the control buffer is too small',
  answers: ['as-many-as-fit', 'none', 'all-opened'],
  portable: ENOUGH_ROOM,
  async probe({ os }) {
    const fd = await withRights(os, 3);
    const before = os.open('/dev/null');
    const told = passed(await receive(os, fd, controlLength(os.personality.abi, 4))).length;
    return { told, opened: os.open('/dev/null') - before - 1 };
  },
});

export const rightsNoBuffer = defineQuirk({
  id: 'rights-no-buffer',
  summary: 'Whether recvmsg without a control buffer reports that control data was lost',
  answers: ['MSG_CTRUNC', 'silent'],
  portable: ENOUGH_ROOM,
  portableFor: { silent: 'Give every recvmsg a control buffer: without one, no flag tells of what was lost.' },
  probe: async ({ os }) => flagNames(os, (await receive(os, await withRights(os, 1), 0)).flags, ['MSG_CTRUNC']),
});

/** `two-words-each`: a pointer of the kernel's for each, which is of no use. Here it is two zeros. */
export const rightsPeek = defineQuirk({
  id: 'rights-peek',
  summary: 'What MSG_PEEK gives for descriptors that are being passed',
  answers: ['duplicates', 'zeros', 'two-words-each'],
  portable: 'Never peek at a message that may carry descriptors.',
  async probe({ os }) {
    const peeked = await receive(os, await withRights(os, 1), undefined, os.constants.MSG_PEEK);
    const isOpen = async (fd: number): Promise<boolean> =>
      fd > 0 && (await status(() => os.fcntl(fd, os.constants.F_GETFD))) === 'ok';
    return Promise.all(passed(peeked).map(async (fd) => ((await isOpen(fd)) ? 'open' : 'of no use')));
  },
});

/** Otherwise even its padding must fit. */
export const controlCutShort = defineQuirk({
  id: 'control-cut-short',
  summary: 'Whether recvmsg gives the start of a control message that does not fit',
  answers: [true, false],
  portable: 'After MSG_CTRUNC, check the length of each control message before you read it.',
  async probe({ os }) {
    const { fd: receiver, address } = boundUdp(os, 'SO_TIMESTAMP');
    await os.sendto(boundUdp(os).fd, 'x', 0, address);
    return (await receive(os, receiver, 20)).control.length;
  },
});

export const rightsTableFull = defineCell({
  id: 'rights-table-full',
  summary: 'What recvmsg does when the descriptor table has no room for those passed',
  answers: ['MSG_CTRUNC', 'EMSGSIZE', 'EMFILE'],
  portable: 'Keep descriptors in reserve, and treat MSG_CTRUNC, EMSGSIZE and EMFILE alike.',
  virtualOnly: 'The descriptor table that fills up would be polysock’s, not the kernel’s.',
  async probe({ os }) {
    const fd = await withRights(os, 1);
    while ((await status(() => os.open('/dev/null'))) === 'ok');
    return attempt(async () => flagNames(os, (await receive(os, fd)).flags, ['MSG_CTRUNC']));
  },
});
