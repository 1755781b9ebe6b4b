import type { ErrorCode } from '../base/step.js';
import type { IcmpCondition } from '../wire/icmp.js';

/** An ICMP error as a program sees it. A soft one may pass (RFC 1122 section 4.2.3.9). */
interface Translation {
  readonly code: ErrorCode;
  readonly hard: boolean;
}

type Table = Partial<Record<IcmpCondition, Translation>>;

const hard = (code: ErrorCode): Translation => ({ code, hard: true });
const soft = (code: ErrorCode): Translation => ({ code, hard: false });

const BY_CODE: Table = {
  'net-unreachable': soft('ENETUNREACH'),
  'host-unreachable': soft('EHOSTUNREACH'),
  'protocol-unreachable': hard('ENOPROTOOPT'),
  'port-unreachable': hard('ECONNREFUSED'),
  'too-big': hard('EMSGSIZE'),
  prohibited: hard('EHOSTUNREACH'),
  'source-route-failed': soft('EOPNOTSUPP'),
  'net-unknown': hard('ENETUNREACH'),
  'host-unknown': hard('EHOSTDOWN'),
  'host-isolated': hard('ENONET'),
  'net-prohibited': hard('ENETUNREACH'),
  'host-prohibited': hard('EHOSTUNREACH'),
  'net-unreachable-for-service': soft('ENETUNREACH'),
  'host-unreachable-for-service': soft('EHOSTUNREACH'),
  'time-exceeded': soft('EHOSTUNREACH'),
  'parameter-problem': hard('EPROTO'),
};

const BY_CODE_V6: Table = { ...BY_CODE, prohibited: hard('EACCES'), 'protocol-unreachable': hard('EPROTO') };

const REFUSALS: Table = { 'protocol-unreachable': hard('ECONNREFUSED'), 'port-unreachable': hard('ECONNREFUSED') };

const BY_CLASS: Table = {
  ...Object.fromEntries(Object.keys(BY_CODE).map((condition) => [condition, hard('EHOSTUNREACH')])),
  ...REFUSALS,
  prohibited: hard('ECONNREFUSED'),
  'too-big': hard('EMSGSIZE'),
  'parameter-problem': hard('ENOPROTOOPT'),
};

const REFUSALS_ONLY: Table = {
  ...REFUSALS,
  'net-unreachable': soft('ENETUNREACH'),
  'host-unreachable': soft('EHOSTUNREACH'),
};

const BY_CLASS_AS_NETWORK: Table = Object.fromEntries(
  Object.entries(BY_CLASS).map(([condition, translation]) => [
    condition,
    translation.code === 'EHOSTUNREACH' && condition !== 'time-exceeded' ? hard('ENETUNREACH') : translation,
  ]),
);

const TABLES = {
  'by-class': BY_CLASS,
  'by-class-ENETUNREACH': BY_CLASS_AS_NETWORK,
  'by-code': BY_CODE,
  'refusals-only': REFUSALS_ONLY,
};

export function translateIcmp(
  style: keyof typeof TABLES,
  condition: IcmpCondition,
  v4: boolean,
): Translation | undefined {
  return (style === 'by-code' && !v4 ? BY_CODE_V6 : TABLES[style])[condition];
}
