import { assumed, type Fact } from '../../core/base/evidence.js';
import type { QuirkTable } from '../../core/personality/build.js';
import type { Answer } from '../../core/quirks/quirk.js';
import { quirks as freebsd } from '../freebsd/answers.js';
import { callAnswers } from './call-answers.js';
import { datagramAnswers } from './datagram-answers.js';
import { groupAnswers } from './group-answers.js';
import { inetAnswers } from './inet-answers.js';
import { unracedAnswers } from './races.js';
import { earlierSource, reference, source } from './sources.js';
import { streamAnswers } from './stream-answers.js';
import { unixAnswers } from './unix-answers.js';

type Answers = Record<string, Fact<Answer | readonly string[]>>;

/** The two socket layers are close kin, so where xnu was not read, FreeBSD's answer is the best guess. */
const unchecked: Answers = Object.fromEntries(
  Object.entries(freebsd).map(([id, { value }]) => [id, assumed(value, 'as on FreeBSD')]),
);

/** Answers that were checked in one place of xnu, and found to be FreeBSD's. */
function sameIn(place: string, ...ids: (keyof typeof freebsd)[]): Answers {
  return Object.fromEntries(ids.map((id) => [id, source(freebsd[id].value, place)]));
}

const same = {
  ...sameIn('soo_select', 'select-hangup'),
  ...sameIn('unp_connect', 'unix-backlog-full'),
  ...sameIn('uipc_send', 'sendto-unix-stream', 'unix-oob'),
  ...sameIn('sbappend_common', 'unix-peer-shut-rd'),
};

const different = {
  'close-under-transfer': source('EBADF', 'soo_drain, sbwait'),
  'close-under-connection': source('ECONNABORTED', 'soo_drain, sbwait'),

  'option-when-tcp-over': assumed('allowed', 'taken to go with option-when-both-shut'),

  'poll-peer-fin': source('by-direction', 'poll_callback'),
  'kqueue-low-water': source('only-raises', 'filt_soread_common'),
  'kqueue-listener-count': source('with-handshakes', 'filt_soread_common'),

  'unix-listen-unbound': source('EINVAL', 'uipc_listen'),
  'rights-limit': source('EINVAL', 'unp_internalize'),
  'send-rights-twice': source('EINVAL', 'unp_internalize'),
  'send-rights-slack': source('EINVAL', 'unp_internalize'),
  'send-rights-unpassable': source('EINVAL', 'unp_internalize'),
  'rights-truncated': source('all-opened', 'soreceive_ctl, copyout_control'),
  'rights-table-full': source('EMSGSIZE', 'unp_externalize'),
  'rights-peek': source('zeros', 'sopeek_scm_rights'),
  'connect-unix-clears-error': source(false, 'uipc_socket.c, soconnectlock'),
  'unix-refused-shutdown-acts': source(false, 'uipc_socket.c, soshutdown'),
  'unix-receives-after-shut-rd': source(false, 'uipc_socket2.c, sbappend_common'),
  'unix-queued-reset': source(false, 'uipc_usrreq.c, uipc_abort'),
  'unix-send-room': source('what-is-left', 'uipc_usrreq.c, uipc_send, uipc_rcvd'),
} satisfies QuirkTable;

const earlier = {
  'unix-unread-cost': earlierSource('bytes', 'uipc_send'),
  'connect-unix-checks': earlierSource(['state', 'address', 'take-name', 'listener', 'room'], 'soconnectlock'),
  'connect-unix-listening': earlierSource('EOPNOTSUPP', 'soconnectlock'),
  'kqueue-closed-descriptor': earlierSource('ENOENT', 'kevent_register'),
  'kqueue-enable-and-disable': earlierSource('disables', 'kevent_register'),
  'kqueue-oneshot-recheck': earlierSource(true, 'knote_process'),
  'kqueue-reported-flags': earlierSource('echoed', 'kevent_register'),
} satisfies QuirkTable;

const likely = {
  'kqueue-receipt-without-room': assumed('goes-on', 'a receipt is only written while there is room'),
} satisfies QuirkTable;

const kpi = {
  'kpi-accept-flags': reference('inherits-callback', 'sock_accept'),
  'kpi-upcall-directions': reference('both', 'sock_upcall'),
  'kpi-mbuf-vectors': reference('ignored', 'sock_sendmbuf, sock_receivembuf'),
  'kpi-setpriv': reference('as-root', 'sock_setpriv'),
};

export const quirks: QuirkTable = {
  ...unchecked,
  ...groupAnswers,
  ...unracedAnswers,
  ...same,
  ...different,
  ...earlier,
  ...likely,
  ...kpi,
  ...callAnswers,
  ...inetAnswers,
  ...datagramAnswers,
  ...unixAnswers,
  ...streamAnswers,
};
