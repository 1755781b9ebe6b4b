import { limitSysctl, sharedSysctls } from '../shared/bsd/sysctls.js';

export const sysctls = {
  ...sharedSysctls,
  'kern.ipc.maxsockbuf': limitSysctl(['bufferMax', 'tcpBufferMax']),
  'net.inet.tcp.fin_timeout': limitSysctl(['finWait2Ms']),
  'net.local.dgram.maxdgram': limitSysctl(['unixDatagramBuffer']),
};
