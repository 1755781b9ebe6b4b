import type { MessageResult } from '../abi/values.js';
import { attempt, flagNames, status, unixPair } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineQuirk } from '../quirks/quirk.js';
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

export const sendmsgShortControl = defineQuirk({
  id: 'sendmsg-short-control',
  summary: 'What sendmsg does with a control pointer whose length is 0, or less than a header',
  answers: ['ignored', 'EINVAL'],
  portable: 'Set msg_control to NULL when there is nothing to send.',
  probe: ({ os }) => attempt(() => os.sendmsg(unixPair(os)[0], { iov: ['x'], control: new Uint8Array(0) })),
});

export const sendmsgLongControl = defineQuirk({
  id: 'sendmsg-long-control',
  summary: 'The error of sendmsg for more control data than it takes',
  answers: ['EINVAL', 'EMSGSIZE', 'ENOBUFS'],
  portable: 'Keep control data below 1 KiB.',
  probe: ({ os }) => attempt(() => os.sendmsg(unixPair(os)[0], { iov: ['x'], control: new Uint8Array(2 ** 20) })),
});

export const sendmsgUnknownControl = defineQuirk({
  id: 'sendmsg-unknown-control',
  summary: 'What an AF_UNIX socket does with a control message of another level',
  answers: ['ignored', 'EINVAL'],
  portable: "Send only the control messages of the socket's own family.",
  probe: ({ os }) =>
    attempt(() => os.sendmsg(unixPair(os)[0], { iov: ['x'], control: [{ level: 200, type: 1, data: 0 }] })),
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
  probe: async ({ os }) => flagNames(os, (await receive(os, await withRights(os, 1), 0)).flags, ['MSG_CTRUNC']),
});

export const rightsPeek = defineQuirk({
  id: 'rights-peek',
  summary: 'What MSG_PEEK gives for descriptors that are being passed',
  answers: ['duplicates', 'zeros'],
  portable: 'Never peek at a message that may carry descriptors.',
  async probe({ os }) {
    const peeked = await receive(os, await withRights(os, 1), undefined, os.constants.MSG_PEEK);
    return passed(peeked).map((fd) => (fd > 0 ? 'open' : 'zero'));
  },
});

export const rightsTableFull = defineQuirk({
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
