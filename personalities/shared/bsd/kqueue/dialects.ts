// How each system's kqueue answers the questions that no socket is part of.
import { citing } from '../../../../core/base/evidence.js';
import type { Dialect } from './knote.js';

const freebsd = citing('kernel-source', 'FreeBSD 14.0-STABLE');
const xnu = citing('kernel-source', 'xnu-11417');

/** From `pipe_kqfilter` and `pipeclose`, and the default of kern.kq_calloutmax. */
export const FREEBSD_KQUEUE: Dialect = { refusesWidowedPipe: true, mostTimers: 4096 };
/** From `pipe_kqfilter` and `filt_timerattach`. */
export const DARWIN_KQUEUE: Dialect = { refusesWidowedPipe: false, mostTimers: Infinity };

export const FREEBSD_KQUEUE_ANSWERS = {
  'kqueue-add-and-delete': freebsd('adds', 'kern_event.c kqueue_register'),
  'kqueue-close-on-exec': freebsd(false, 'kern_event.c sys_kqueue'),
  'kqueue-empty-filter': freebsd('skipped', 'kern_event.c kqueue_kevent'),
  'kqueue-negative-room': freebsd('EINVAL', 'kern_event.c kqueue_scan'),
  'kqueue-timeout-check': freebsd('before-waiting', 'kern_event.c kqueue_scan'),
  'kqueue-timer-without-period': freebsd('shortest-period', 'kern_event.c filt_timervalidate'),
  'kqueue-timer-absolute': freebsd('keeps-firing', 'kern_event.c filt_timerattach'),
  'kqueue-timer-restart': freebsd('on-add', 'kern_event.c filt_timertouch'),
  'kqueue-timer-unknown-flags': freebsd('EINVAL', 'kern_event.c filt_timervalidate'),
  'kqueue-user-trigger-on-add': freebsd(false, 'kern_event.c kqueue_register, filt_userattach'),
  'kqueue-user-clear-cancels': freebsd(true, 'kern_event.c filt_usertouch'),
  'kqueue-thread-signals': freebsd(true, 'kern_sig.c tdsendsignal'),
  'kqueue-ended-process': freebsd('fires', 'kern_event.c filt_procattach'),
  'kqueue-exit-status': freebsd('always', 'kern_event.c filt_proc'),
};

export const DARWIN_KQUEUE_ANSWERS = {
  'kqueue-add-and-delete': xnu('ENOENT', 'kern_event.c kevent_register'),
  'kqueue-close-on-exec': xnu(true, 'kern_event.c kqueue_internal'),
  'kqueue-empty-filter': xnu('EINVAL', 'kern_event.c kevent_register'),
  'kqueue-negative-room': xnu('as-none', 'kern_event.c kevent_internal'),
  'kqueue-timeout-check': xnu('first', 'kern_event.c kevent_legacy_internal'),
  'kqueue-timer-without-period': xnu('fires-once', 'kern_event.c filt_timervalidate, filt_timerprocess'),
  'kqueue-timer-absolute': xnu('fires-once', 'kern_event.c filt_timerattach'),
  'kqueue-timer-restart': xnu('on-any-change', 'kern_event.c kevent_register, filt_timertouch'),
  'kqueue-timer-unknown-flags': xnu('ignored', 'kern_event.c filt_timervalidate'),
  'kqueue-user-trigger-on-add': xnu(true, 'kern_event.c filt_userattach'),
  'kqueue-user-clear-cancels': xnu(false, 'kern_event.c filt_usertouch'),
  'kqueue-thread-signals': xnu(false, 'kern_sig.c psignal_internal'),
  'kqueue-ended-process': xnu('ESRCH', 'kern_event.c filt_procattach'),
  'kqueue-exit-status': xnu('with-NOTE_EXITSTATUS', 'kern_event.c filt_procevent'),
};
