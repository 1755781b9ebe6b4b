// What a port does on a platform that lacks one of Linux's features. To carry those out as Linux does would hide the very
// bugs that the port will have.
import type { Fact } from '../../core/base/evidence.js';
import type { OptionBinding } from '../../core/kernel/parts.js';
import type { Personality } from '../../core/kernel/personality.js';
import { inertFlag } from '../../personalities/shared/common/inert-option.js';

const NO_ERROR_QUEUE = 'accepted without effect: no error will be queued';
/** Other platforms have no queue of errors, so a port does without. */
const INERT_OPTIONS = ['IP_RECVERR', 'IPV6_RECVERR'];
const inert = inertFlag();

const HANDLING: Readonly<Record<string, string>> = {
  accept4: 'carried out as accept and fcntl',
  sendmmsg: 'carried out as a loop of sendmsg',
  recvmmsg: 'carried out as a loop of recvmsg',
  IP_RECVERR: NO_ERROR_QUEUE,
  IPV6_RECVERR: NO_ERROR_QUEUE,
  MSG_ERRQUEUE: NO_ERROR_QUEUE,
  IPV6_MTU: 'read as on Linux, but set without effect',
};

/** What becomes of a feature that the platform lacks, if it is not simply carried out as on Linux. */
export function handlingOf(feature: string, { quirks }: Personality): string | undefined {
  if (feature === 'MSG_MORE' && quirks['send-udp-more'].value === 'ignored')
    return 'carried out on TCP, ignored on UDP';
  return HANDLING[feature];
}

export function fallbackOptions({ abi }: Personality, linux: Personality): Record<string, Fact<OptionBinding>> {
  const { evidence } = abi.definition;
  const lacked = INERT_OPTIONS.filter((name) => !(name in abi.numbers));
  return Object.fromEntries(
    lacked.map((name) => [name, { value: { ...linux.options[name].value, mechanism: inert }, evidence }]),
  );
}
