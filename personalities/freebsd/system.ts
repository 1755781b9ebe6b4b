import type { System } from '../../core/abi/c/system.js';
import { BSD_HEADERS, BSD_TEXT } from '../shared/bsd/headers.js';

/** What `credentials.ts` sends. */
const CREDENTIALS = `
#define CMGROUP_MAX 16
struct cmsgcred { pid_t cmcred_pid; uid_t cmcred_uid, cmcred_euid; gid_t cmcred_gid; short cmcred_ngroups; gid_t cmcred_groups[16]; };
struct sockcred { uid_t sc_uid, sc_euid; gid_t sc_gid, sc_egid; int sc_ngroups; gid_t sc_groups[1]; };
struct sockcred2 { int sc_version; pid_t sc_pid; uid_t sc_uid, sc_euid; gid_t sc_gid, sc_egid; int sc_ngroups; gid_t sc_groups[1]; };
#define SOCKCREDSIZE(groups) (sizeof(struct sockcred) + ((groups) - 1) * sizeof(gid_t))
#define SOCKCRED2SIZE(groups) (sizeof(struct sockcred2) + ((groups) - 1) * sizeof(gid_t))`;

export const FREEBSD_SYSTEM: System = {
  name: 'FreeBSD',
  macros: { __FreeBSD__: 14 },
  headers: { ...BSD_HEADERS, 'osreldate.h': [], 'sys/param.h': ['osreldate.h'], 'sys/endian.h': ['endian.h'] },
  text: { ...BSD_TEXT, 'sys/socket.h': CREDENTIALS, 'osreldate.h': '#define __FreeBSD_version 1400507' },
  borrows: ['eventfd', 'timerfd_create', 'ppoll', 'pipe2', 'dup3'],
};
