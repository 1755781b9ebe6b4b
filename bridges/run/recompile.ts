// A program for Linux, compiled again for another platform, would use the same names with other numbers. The same is
// had without a compiler by giving that platform Linux's numbers and layouts.
import type { Numbers } from '../../core/abi/abi.js';
import type { Fact } from '../../core/base/evidence.js';
import type { Call, Extension, OptionBinding } from '../../core/kernel/parts.js';
import { type Personality, PersonalityIndex, type PersonalityParts } from '../../core/kernel/personality.js';
import { callsOf } from '../../core/network/spawn.js';
import { msghdrFlavour } from '../../core/process/control.quirks.js';
import { epoll } from '../../personalities/shared/epoll/calls.js';
import { interfaceOf } from './dialect/interface.js';
import { fallbackOptions } from './fallbacks.js';

type Facts<T> = Readonly<Record<string, Fact<T>>>;

/** The real kernel keeps the descriptor table, and so its limit. */
const DESCRIPTORS = 2 ** 31 - 1;

/**
 * `platform` under Linux's numbers and layouts, with Linux's calls and options wherever it has none of its own. What only
 * it has gets the numbers of a program from `polysock cc`.
 * @param mtu that of its loopback, if not the platform's own
 * @param compiledAs whose interface such a program has, if `platform` has borrowed traits
 */
export function recompiled(
  platform: Personality,
  linux: Personality,
  mtu?: number,
  compiledAs = platform,
): Personality {
  const { descriptors, loopbackMtu } = platform.limits;
  const abi = interfaceOf(compiledAs, linux).hostAbi;
  const { numbers } = abi;
  const named = <T>(table: Facts<T>): Facts<T> =>
    Object.fromEntries(Object.entries(table).filter(([name]) => name in numbers));
  const parts: PersonalityParts = {
    ...platform,
    abi,
    limits: {
      ...platform.limits,
      descriptors: { ...descriptors, value: DESCRIPTORS },
      loopbackMtu: { ...loopbackMtu, value: mtu ?? loopbackMtu.value },
    },
    quirks: { ...linux.quirks, ...platform.quirks, ...withControlMessages(platform) },
    options: optionsOf({ ...fallbackOptions(platform, linux), ...named(platform.options) }, linux, numbers),
    ioctls: { ...linux.ioctls, ...named(platform.ioctls) },
    controls: { ...linux.controls, ...named(platform.controls) },
    lacks: [],
    extensions: [
      // The program's epoll instances are real ones, so each needs a twin whatever the platform.
      epoll,
      ...platform.extensions.map((extension) => renumbered(extension, numbers)),
      missingFrom(platform, linux),
    ],
  };
  const quirks = new Map([...linux.index.quirks, ...platform.index.quirks]);
  return { ...parts, index: new PersonalityIndex(parts, quirks, platform.index.compounds) };
}

/** Where a platform has two flavours of `struct msghdr`, a Linux program compiles only with the one that is Linux's. */
function withControlMessages({ quirks }: Personality): Personality['quirks'] {
  return { [msghdrFlavour.id]: { ...quirks[msghdrFlavour.id], value: 'msg_control' } };
}

/** The program knows only Linux's layout of a structure such as `tcp_info`. */
function optionsOf(own: Facts<OptionBinding>, linux: Personality, numbers: Numbers): Facts<OptionBinding> {
  const kept = Object.entries(own).filter(
    ([name, { value }]) => !(value.struct && name in linux.abi.numbers) && value.level in numbers,
  );
  const borrowed = Object.entries(linux.options).filter(([name]) => !kept.some(([other]) => other === name));
  // Of two names for one number, the later wins.
  return Object.fromEntries([...borrowed, ...kept]);
}

function renumbered(extension: Extension, numbers: Numbers): Extension {
  return {
    ...extension,
    socketTypes: extension.socketTypes?.filter(({ family, type }) => family in numbers && type in numbers),
    familyAliases: undefined,
  };
}

function missingFrom(platform: Personality, linux: Personality): Extension {
  const { numbers } = platform.abi;
  const own = callsOf(platform);
  const calls: Record<string, Call> = {};
  // Linux's sends are the core's, with MSG_FASTOPEN added.
  const isTaken = (name: string): boolean =>
    /^send(to|msg)$/.test(name) ? !(name in platform.index.calls) : !(name in own);
  for (const [name, call] of Object.entries(linux.index.calls)) if (isTaken(name)) calls[name] = call;
  return {
    calls,
    socketTypes: linux.index.socketTypes.filter(({ family, type }) => !(family in numbers && type in numbers)),
  };
}
