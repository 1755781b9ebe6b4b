// The manual names `struct sockaddr_ns` and does not print it.
import { type Declarations, struct } from '../../core/abi/c/declarations.js';
import { assumed } from '../../core/base/evidence.js';

const NS = 'ns.h';

export const NETCON_DECLARATIONS = assumed(
  (): Declarations => ({
    types: {},
    structures: {
      ns_host: struct(NS, { c_host: 'unsigned char[6]', s_host: 'unsigned short[3]' }, { isUnion: true }),
      ns_net: struct(NS, { c_net: 'unsigned char[4]', s_net: 'unsigned short[2]' }, { isUnion: true }),
      ns_addr: struct(NS, { x_net: 'union ns_net', x_host: 'union ns_host', x_port: 'unsigned short' }),
      sockaddr_ns: struct(NS, { sns_family: 'unsigned short', sns_addr: 'struct ns_addr', sns_zero: 'char[2]' }),
    },
    calls: {},
  }),
  'as in netns/ns.h of 4.3BSD',
);
