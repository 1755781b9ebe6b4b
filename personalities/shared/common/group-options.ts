import { GROUP_OPTIONS, SOURCE_OPTIONS } from '../../../core/inet/group-options.js';
import type { OptionBinding } from '../../../core/kernel/parts.js';
import type { Mechanism } from '../../../core/socket/option.js';

type Terms = Omit<OptionBinding, 'level'>;

/**
 * The options of RFC 3678 that change a filter one source at a time.
 * @param offer gives the terms on which the platform offers one, at that level
 */
export function groupOptions(
  offer: (mechanism: Mechanism, level: string) => Terms = (mechanism) => ({ mechanism }),
): Record<string, OptionBinding> {
  const bind = (mechanism: Mechanism, level: string): OptionBinding => ({ level, ...offer(mechanism, level) });
  return Object.fromEntries([
    ...Object.entries(SOURCE_OPTIONS).map(([name, option]) => [name, bind(option, 'IPPROTO_IP')]),
    ...Object.entries(GROUP_OPTIONS).map(([name, [v4, v6]]) => [
      name,
      { ...bind(v4, 'IPPROTO_IP'), alsoAt: bind(v6, 'IPPROTO_IPV6') },
    ]),
  ]);
}
