// The options that join and leave multicast groups, and filter their sources (RFC 3678).
import { fail, Failure, INVALID, type Outcome } from '../base/step.js';
import type { NetworkInterface } from '../link/interface.js';
import { decide, refusal } from '../quirks/table.js';
import { type Mechanism, mechanism, type Membership, type SourceMembership } from '../socket/option.js';
import { isMulticast, isV4 } from '../wire/address.js';
import { groupRequest } from './groups.quirks.js';
import type { InetSocket } from './inet-socket.js';

type Change = 'join' | 'leave' | 'joinSource' | 'leaveSource' | 'block' | 'unblock';

/** IP_ADD_MEMBERSHIP, IPV6_JOIN_GROUP and their opposites. */
export function membership(format: 'membership' | 'membership6', change: 'join' | 'leave'): Mechanism {
  return mechanism({
    format,
    set({ inet }: InetSocket, request) {
      if (!isMulticast(request.group)) return change === 'join' ? INVALID : fail('EADDRNOTAVAIL');
      const device = inet.interfaceFor(request);
      return device instanceof Failure ? device : inet.joinedGroups[change](device, request.group);
    },
  });
}

/** IP_ADD_SOURCE_MEMBERSHIP and its kin, which name the interface by an address. */
function byAddress(change: Change): Mechanism {
  return mechanism({
    format: 'sourceMembership',
    set({ kernel, inet }: InetSocket, request) {
      if (!isMulticast(request.group)) return INVALID;
      const device = inet.interfaceFor(request);
      if (device instanceof Failure) return decide(kernel, groupRequest['unknown-address']);
      return inet.joinedGroups[change](device, request.group, request.source);
    },
  });
}

function interfaceAt(socket: InetSocket, request: Membership, change: Change): Outcome<NetworkInterface> {
  const { kernel, inet } = socket;
  const { group, index } = request;
  if (index === 0) {
    const isBlocking = change === 'block' || change === 'unblock';
    const failure = refusal(kernel, groupRequest[isV4(group) || isBlocking ? 'no-index' : 'no-index-ipv6']);
    // In IPv6 it stands for whichever interface the group was joined on.
    const device =
      failure ?? (isV4(group) ? undefined : inet.groups?.find(group)?.device) ?? inet.interfaceFor(request);
    if (failure || !(device instanceof Failure)) return device;
  }
  const cell = groupRequest[change === 'leave' ? 'leave-unknown-index' : 'unknown-index'];
  return kernel.routes.byIndex(index) ?? decide(kernel, cell);
}

function refuseFamily(
  { kernel }: InetSocket,
  { family }: SourceMembership,
  level: string,
  hasSource: boolean,
): Failure | undefined {
  if (family === level) return undefined;
  if (level === 'AF_INET' && !hasSource) return INVALID;
  return refusal(kernel, groupRequest['wrong-family']) ?? (family === 'AF_INET' ? undefined : INVALID);
}

/** MCAST_JOIN_GROUP and its kin, at the level of one family. */
function byIndex(family: 'AF_INET' | 'AF_INET6', change: Change): Mechanism {
  const hasSource = change !== 'join' && change !== 'leave';
  return mechanism({
    format: hasSource ? 'groupSource' : 'group',
    set(socket: InetSocket, request) {
      const { group, source } = request;
      const misfit = refuseFamily(socket, request, family, hasSource);
      if (misfit) return misfit;
      if (!isMulticast(group)) {
        return change === 'leave' && isV4(group) ? decide(socket.kernel, groupRequest['leave-no-group']) : INVALID;
      }
      const device = interfaceAt(socket, request, change);
      return device instanceof Failure ? device : socket.inet.joinedGroups[change](device, group, source);
    },
  });
}

/** By the names that RFC 3678 gives them. Each is at IPPROTO_IP. */
export const SOURCE_OPTIONS: Readonly<Record<string, Mechanism>> = {
  IP_ADD_SOURCE_MEMBERSHIP: byAddress('joinSource'),
  IP_DROP_SOURCE_MEMBERSHIP: byAddress('leaveSource'),
  IP_BLOCK_SOURCE: byAddress('block'),
  IP_UNBLOCK_SOURCE: byAddress('unblock'),
};

const atBothLevels = (change: Change): [v4: Mechanism, v6: Mechanism] => [
  byIndex('AF_INET', change),
  byIndex('AF_INET6', change),
];

/** Each is at IPPROTO_IP and at IPPROTO_IPV6. */
export const GROUP_OPTIONS: Readonly<Record<string, readonly [v4: Mechanism, v6: Mechanism]>> = {
  MCAST_JOIN_GROUP: atBothLevels('join'),
  MCAST_LEAVE_GROUP: atBothLevels('leave'),
  MCAST_JOIN_SOURCE_GROUP: atBothLevels('joinSource'),
  MCAST_LEAVE_SOURCE_GROUP: atBothLevels('leaveSource'),
  MCAST_BLOCK_SOURCE: atBothLevels('block'),
  MCAST_UNBLOCK_SOURCE: atBothLevels('unblock'),
};
