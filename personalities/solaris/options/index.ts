import { ipControls } from '../../../core/inet/ancillary.js';
import { rightsControl } from '../../../core/unix/rights.js';
import { groupOptions } from '../../shared/common/group-options.js';
import { allFrom } from '../../shared/common/tables.js';
import { source } from '../sources.js';
import { INET_OPTIONS, onDatagrams } from './ip.js';
import { SOCKET_OPTIONS } from './socket.js';
import { TCP_OPTIONS } from './tcp.js';

export const OPTIONS = {
  ...allFrom(
    (option) =>
      source(
        option,
        'conn_opt.c conn_opt_set, conn_opt_get; tcp_opt_data.c tcp_opt_arr; udp_opt_data.c udp_opt_arr; socktpi.c sotpi_setsockopt',
      ),
    {
      ...SOCKET_OPTIONS,
      ...INET_OPTIONS,
    },
  ),
  ...allFrom((option) => source(option, 'tcp_opt_data.c tcp_opt_set, tcp_opt_get'), TCP_OPTIONS),
  ...allFrom(
    (option) => source(option, 'udp_opt_data.c udp_opt_arr'),
    groupOptions((option) => ({ mechanism: onDatagrams(option) })),
  ),
};

export const CONTROLS = {
  SCM_RIGHTS: source(rightsControl, 'socksubr.c so_getfdopt'),
  ...allFrom((control) => source(control, 'udp_opt_data.c udp_opt_arr'), {
    IP_PKTINFO: ipControls.packetInfo,
    IP_TOS: ipControls.tos,
    IP_TTL: ipControls.ttl,
    IPV6_HOPLIMIT: ipControls.hopLimit,
    IPV6_PKTINFO: ipControls.packetInfo6,
    IPV6_TCLASS: ipControls.trafficClass,
  }),
};
