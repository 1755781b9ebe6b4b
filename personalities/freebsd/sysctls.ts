import { limitSysctl, sharedSysctls, switchSysctl } from '../shared/bsd/sysctls.js';
import { settableBuffer } from './limits.js';

export const sysctls = {
  ...sharedSysctls,
  'kern.ipc.soacceptqueue': limitSysctl(['backlog']),
  'kern.ipc.maxsockbuf': limitSysctl(['bufferMax', 'tcpBufferMax'], settableBuffer),
  'net.inet.ip.connect_inaddr_wild': switchSysctl('connect-inaddr-any', 'ENETUNREACH', 'first-address'),
  'net.inet.tcp.nolocaltimewait': switchSysctl('time-wait-local', true, false),
  'net.inet.tcp.syncache.rst_on_sock_fail': switchSysctl('listen-overflow-tcp', 'drops-syn', 'resets'),
  'net.local.dgram.maxdgram': limitSysctl(['unixDatagramMax']),
};
