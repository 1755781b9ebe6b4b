// The answers about poll, select and kqueue. `poll` is built on kqueue's filters, and `select` is not.
import type { QuirkTable } from '../../core/personality/build.js';
import { source } from './sources.js';

const FILTERS = 'sys_generic.c poll_callback; uipc_socket.c filt_soread_common, filt_sowrite_common';

const polling = {
  'poll-peer-fin': source('by-direction', FILTERS),
  'poll-fresh-stream': source('nothing', FILTERS),
  'poll-both-closed': source('HUP', FILTERS),
  'poll-reset-or-refused': source('HUP', FILTERS),
  'poll-error-pending': source('IN', FILTERS),
  'poll-tcp-hangup-behind-error': source(false, `${FILTERS}: poll-peer-fin decides that`),
  'poll-urgent': source('neither', 'uipc_socket.c filt_sorattach; sys_generic.c poll_callback'),
  'poll-urgent-low-water': source(false, 'tcp_input.c tcp_pulloutofband; uipc_socket.c filt_soread_common'),
  'poll-write-band': source(true, 'sys_generic.c poll_callback'),
  'poll-write-band-tcp': source('with-room', 'sys_generic.c poll_callback'),
  'poll-hears-unasked': source(true, 'sys_generic.c poll_nocancel: as far as poll-peer-fin reports it'),
  'poll-hangup-after-data': source(false, 'sys_generic.c poll_nocancel, poll_callback: each filter fires once'),
  'poll-woken-keeps-out': source(false, 'sys_generic.c poll_callback'),
  'unix-poll-low-water': source(true, 'uipc_socket.c filt_soread_common'),
  'select-hangup': source('read+write', 'sys_socket.c soo_select'),
} satisfies QuirkTable;

const closingMeanwhile = {
  'poll-closed-meanwhile': source('forgotten', 'kern_descrip.c fp_close_and_unlock; kern_event.c knote_fdclose'),
  'close-wakes-poll': source(true, 'kern_descrip.c fileproc_drain: it wakes select'),
  'poll-holds-files': source(true, 'kern_descrip.c fileproc_drain'),
  'select-closed-meanwhile': source('EBADF', 'sys_generic.c selscan'),
} satisfies QuirkTable;

const edges = {
  'tcp-ack-wakes-writers': source(true, 'tcp_input.c tcp_input'),
  'tcp-fin-ack-wakes': source(false, 'tcp_input.c tcp_input: only for writers'),
  'tcp-dropped-data-wakes': source(false, 'tcp_input.c tcp_input: such data resets the connection'),
  'tcp-wakes-below-low-water': source(true, 'tcp_input.c tcp_input; uipc_socket2.c sorwakeup'),
  'tcp-shut-wakes-both': source(false, 'uipc_socket2.c socantrcvmore, socantsendmore'),
} satisfies QuirkTable;

const kqueue = {
  'kqueue-low-water': source('only-raises', 'uipc_socket.c filt_soread_common, filt_sowrite_common'),
  'kqueue-listener-count': source('with-handshakes', 'uipc_socket.c filt_soread_common'),
  'kqueue-room-before-connect': source('at-most-2048', 'tcp_usrreq.c tcp_attach; uipc_socket2.c sbspace'),
  'kqueue-room-after-reset': source(false, 'tcp_subr.c tcp_close; uipc_socket2.c soisdisconnected'),
  'kqueue-polled-for-room': source('POLLNVAL', 'kern_event.c kqueue_kqfilter; sys_generic.c poll_nocancel'),
  'kqueue-closed-descriptor': source('ENOENT', 'kern_event.c kevent_register'),
  'kqueue-enable-and-disable': source('disables', 'kern_event.c kevent_register'),
  'kqueue-disabled-stays-active': source(false, 'kern_event.c kevent_register'),
  'kqueue-reported-flags': source('echoed', 'kern_event.c kevent_register'),
  'kqueue-oneshot-recheck': source(true, 'kern_event.c knote_process'),
  'kqueue-receipt-without-room': source('goes-on', 'kern_event.c kevent_internal'),
} satisfies QuirkTable;

export const readinessAnswers = { ...polling, ...closingMeanwhile, ...edges, ...kqueue };
