import {
  attempt,
  connection,
  flagNames,
  getOption,
  listening,
  nonblocking,
  pollNow,
  receiveText,
  setOption,
  settle,
  status,
  tcp,
  udp,
} from '../../../../core/probing/kit.js';
import { defineQuirk } from '../../../../core/quirks/quirk.js';
import { refusedUnawares } from '../../../../core/tcp/probe-kit.js';
import { NEEDS_KQUEUE, openQueue } from './probe-kit.js';

export const kqueueLowWater = defineQuirk({
  id: 'kqueue-low-water',
  summary: 'What NOTE_LOWAT does to the low-water mark of a socket',
  answers: ['replaces', 'only-raises'],
  portable: 'Leave SO_RCVLOWAT at 1 and ask NOTE_LOWAT for no more than the buffer holds.',
  ...NEEDS_KQUEUE,
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    const { change, apply, look } = openQueue(os);
    setOption(os, fd, 'SO_RCVLOWAT', 8);
    await apply(change(fd, 'EVFILT_READ', os.constants.EV_ADD, { fflags: os.constants.NOTE_LOWAT, data: 2 }));
    await peer.send(peerFd, 'abcd');
    await settle(stage);
    return (await look()).length;
  },
});

export const kqueueListenerCount = defineQuirk({
  id: 'kqueue-listener-count',
  summary: 'Which connections the read filter of a listener counts',
  answers: ['finished', 'with-handshakes'],
  portable: 'Make the listener non-blocking and accept until EAGAIN, whatever the count says.',
  ...NEEDS_KQUEUE,
  async probe(stage) {
    const { os, peer, network } = stage;
    const listener = listening(os);
    await peer.connect(tcp(peer), listener.address);
    await settle(stage);
    // Nothing gets back to the peer, so its second handshake stays unfinished.
    network.intercept(({ from }) => (from === os.host ? 'drop' : 'pass'));
    await status(() => peer.connect(nonblocking(peer, tcp(peer)), listener.address));
    await settle(stage);
    const { change, apply, look } = openQueue(os);
    await apply(change(listener.fd, 'EVFILT_READ', os.constants.EV_ADD));
    return (await look()).map((event) => event.data);
  },
});

export const kqueueClosedDescriptor = defineQuirk({
  id: 'kqueue-closed-descriptor',
  summary: 'The error of EV_DELETE, EV_ENABLE or EV_DISABLE for a descriptor that has been closed',
  answers: ['EBADF', 'ENOENT'],
  portable: 'Delete a registration before closing its descriptor, or not at all: close removes it.',
  ...NEEDS_KQUEUE,
  async probe({ os }) {
    const { change, apply } = openQueue(os);
    const fd = udp(os);
    await os.close(fd);
    return status(() => apply(change(fd, 'EVFILT_READ', os.constants.EV_DELETE)));
  },
});

export const kqueueReportedFlags = defineQuirk({
  id: 'kqueue-reported-flags',
  summary: 'Whether action flags such as EV_ADD come back in events',
  answers: ['stripped', 'echoed'],
  portable: 'Test single bits of flags, never the whole field.',
  ...NEEDS_KQUEUE,
  async probe({ os }) {
    const { change, apply, look } = openQueue(os);
    await apply(change(udp(os), 'EVFILT_WRITE', os.constants.EV_ADD));
    return (await look()).map((event) => flagNames(os, event.flags, ['EV_ADD']));
  },
});

export const kqueueEnableAndDisable = defineQuirk({
  id: 'kqueue-enable-and-disable',
  summary: 'What a change with both EV_ENABLE and EV_DISABLE does',
  answers: ['EINVAL', 'disables'],
  portable: 'Give one of the two flags only.',
  ...NEEDS_KQUEUE,
  async probe({ os }) {
    const { EV_ADD, EV_ENABLE, EV_DISABLE } = os.constants;
    const { change, apply } = openQueue(os);
    return status(() => apply(change(udp(os), 'EVFILT_WRITE', EV_ADD | EV_ENABLE | EV_DISABLE)));
  },
});

export const kqueueOneshotRecheck = defineQuirk({
  id: 'kqueue-oneshot-recheck',
  summary: 'Whether an EV_ONESHOT event is checked again when it is collected',
  answers: [false, true],
  portable: 'Keep sockets non-blocking: an event may be out of date.',
  ...NEEDS_KQUEUE,
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    const { change, apply, look } = openQueue(os);
    await apply(change(fd, 'EVFILT_READ', os.constants.EV_ADD | os.constants.EV_ONESHOT));
    await peer.send(peerFd, 'a');
    await receiveText(os, fd);
    return (await look()).length;
  },
});

export const kqueueReceiptWithoutRoom = defineQuirk({
  id: 'kqueue-receipt-without-room',
  summary: 'What becomes of later changes when the event list has no room for an EV_RECEIPT',
  answers: ['stops', 'goes-on'],
  portable: 'With EV_RECEIPT, make the event list as long as the change list.',
  ...NEEDS_KQUEUE,
  async probe({ os }) {
    const { change, apply, look } = openQueue(os);
    const flags = os.constants.EV_ADD | os.constants.EV_RECEIPT;
    await attempt(() => apply(change(udp(os), 'EVFILT_WRITE', flags), change(udp(os), 'EVFILT_WRITE', flags)));
    return (await look()).length;
  },
});

/** It is never reported while it is disabled, but the kqueue polls readable until `kevent` finds that out. */
export const kqueueDisabledStaysActive = defineQuirk({
  id: 'kqueue-disabled-stays-active',
  summary: 'Whether an event that has fired stays pending after EV_DISABLE',
  answers: [false, true],
  portable: 'Expect kevent to return nothing from a kqueue that polled readable.',
  ...NEEDS_KQUEUE,
  async probe({ os }) {
    const { kq, change, apply } = openQueue(os);
    const fd = udp(os);
    await apply(change(fd, 'EVFILT_WRITE', os.constants.EV_ADD));
    await apply(change(fd, 'EVFILT_WRITE', os.constants.EV_DISABLE));
    return pollNow(os, kq, ['POLLIN']);
  },
});

export const kqueueAddAndDelete = defineQuirk({
  id: 'kqueue-add-and-delete',
  summary: 'What a change with both EV_ADD and EV_DELETE does when there is no such registration',
  answers: ['adds', 'ENOENT'],
  portable: 'Give one of the two flags only.',
  ...NEEDS_KQUEUE,
  async probe({ os }) {
    const { change, apply } = openQueue(os);
    return status(() => apply(change(udp(os), 'EVFILT_WRITE', os.constants.EV_ADD | os.constants.EV_DELETE)));
  },
});

export const kqueueCloseOnExec = defineQuirk({
  id: 'kqueue-close-on-exec',
  summary: 'Whether a new kqueue has FD_CLOEXEC',
  answers: [false, true],
  portable: 'Set FD_CLOEXEC on it with fcntl.',
  ...NEEDS_KQUEUE,
  probe: async ({ os }) => os.fcntl(openQueue(os).kq, os.constants.F_GETFD),
});

export const kqueueEmptyFilter = defineQuirk({
  id: 'kqueue-empty-filter',
  summary: 'What kevent does with a change whose filter is 0',
  answers: ['skipped', 'EINVAL'],
  portable: 'Take a change that you no longer want out of the list, and do not blank it.',
  ...NEEDS_KQUEUE,
  probe: ({ os }) => status(() => openQueue(os).apply({ ident: 0, filter: 0, flags: 0 })),
});

export const kqueueNegativeRoom = defineQuirk({
  id: 'kqueue-negative-room',
  summary: 'What kevent does when the length of its event list is negative',
  answers: ['EINVAL', 'as-none'],
  portable: 'Give 0 for no events.',
  ...NEEDS_KQUEUE,
  async probe({ os }) {
    const { kq, kevent } = openQueue(os);
    return status(() => kevent(kq, null, -1, 0));
  },
});

export const kqueueTimeoutCheck = defineQuirk({
  id: 'kqueue-timeout-check',
  summary: 'When kevent refuses an invalid timeout',
  answers: ['before-waiting', 'first'],
  portable: 'Give a null timeout with a call that only makes changes.',
  ...NEEDS_KQUEUE,
  async probe({ os }) {
    const { kq, kevent } = openQueue(os);
    return status(() => kevent(kq, null, 0, { sec: 0, nsec: 2e9 }));
  },
});

export const kqueuePolledForRoom = defineQuirk({
  id: 'kqueue-polled-for-room',
  summary: 'What poll reports for a kqueue when it is asked for POLLOUT',
  answers: ['nothing', 'POLLNVAL'],
  portable: 'Ask a kqueue only for POLLIN.',
  ...NEEDS_KQUEUE,
  probe: ({ os }) => pollNow(os, openQueue(os).kq, ['POLLOUT']),
});

export const kqueueRoomBeforeConnect = defineQuirk({
  id: 'kqueue-room-before-connect',
  summary: 'How much room the write filter counts on a TCP socket that never got connected',
  answers: ['send-buffer', 'at-most-2048'],
  portable: 'Look at EV_EOF before the count.',
  ...NEEDS_KQUEUE,
  async probe(stage) {
    const { change, apply, look } = openQueue(stage.os);
    await apply(change(await refusedUnawares(stage), 'EVFILT_WRITE', stage.os.constants.EV_ADD));
    return (await look())[0]?.data;
  },
});

export const kqueueRoomAfterReset = defineQuirk({
  id: 'kqueue-room-after-reset',
  summary: 'Whether the write filter counts the room of data that was unacknowledged when its TCP connection ended',
  answers: [true, false],
  portable: 'Look at EV_EOF before the count.',
  ...NEEDS_KQUEUE,
  async probe(stage) {
    const { os, peer } = stage;
    const { change, apply, look } = openQueue(os);
    const { fd, peerFd } = await connection(stage);
    await peer.close(peerFd);
    await os.send(fd, 'lost');
    await settle(stage);
    await apply(change(fd, 'EVFILT_WRITE', os.constants.EV_ADD));
    return (await look())[0]?.data === getOption(os, fd, 'SO_SNDBUF');
  },
});
