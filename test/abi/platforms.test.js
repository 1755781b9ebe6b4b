// The declarations of each personality: against its platform's own headers, and against what its calls need.
import { readFileSync } from 'node:fs';
import test from 'ava';
import { definePersonality, getPersonality, personalityNames } from 'polysock';
import { typeOf } from '#dist/core/abi/c/declarations.js';
import { callsOf } from '#dist/core/network/spawn.js';

const headersOf = (name) => getPersonality(name).abi.headers;

/** As a line of the files in layouts/. */
function layoutOf(headers, tag) {
  const { size, fields } = headers.structure(tag);
  const named = Object.entries(fields).filter(([name]) => !name.startsWith('__'));
  return `${tag} ${size}: ${named.map(([name, field]) => `${name} ${field.offset}+${field.size}`).join(', ')}`;
}

for (const [name, file] of Object.entries({
  freebsd: 'freebsd',
  darwin: 'darwin',
  illumos: 'illumos',
  solaris: 'illumos',
})) {
  test(`the structures of ${name} are laid out as in the headers of ${file}`, (t) => {
    const headers = headersOf(name);
    const recorded = readFileSync(new URL(`layouts/${file}.txt`, import.meta.url), 'utf8').match(/^\w.*/gm);
    const declared = Object.keys(headers.declarations.structures).map((tag) => layoutOf(headers, tag));
    t.deepEqual(declared.sort(), recorded.sort());
  });
}

test("mvs has its manual's msghdr, in 32-bit words with the high byte first", (t) => {
  const headers = headersOf('mvs');
  t.is(
    layoutOf(headers, 'msghdr'),
    'msghdr 24: msg_name 0+4, msg_namelen 4+4, msg_iov 8+4, msg_iovlen 12+4, msg_accrights 16+4, msg_accrightslen 20+4',
  );
  t.deepEqual([...headers.structure('iovec').pack({ iov_len: 0x102 })], [0, 0, 0, 0, 0, 0, 1, 2]);
});

test('only what was checked for a platform has evidence', (t) => {
  const kindOf = (personality, tag) => personality.abi.headers.evidenceFor('structures', tag).kind;
  const child = definePersonality({ name: 'child', extends: 'freebsd' });
  t.deepEqual(
    ['linux', 'freebsd', 'mvs', 'linux-2.0', 'netcon'].map((name) => kindOf(getPersonality(name), 'iovec')),
    ['kernel-source', 'kernel-source', 'manual', 'assumed', 'assumed'],
  );
  t.is(kindOf(getPersonality('mvs'), 'timeval'), 'assumed');
  t.deepEqual([kindOf(child, 'kevent'), child.abi.headers.structure('kevent').size], ['assumed', 64]);
});

test("a personality's own layout shapes its structures", (t) => {
  const { definition } = getPersonality('freebsd').abi;
  const layout = { ...definition.layout, longSize: 4, sockaddrHasLength: false, sockaddrIn6Size: 32 };
  const { headers } = definePersonality({ name: 'small', abi: { ...definition, layout } }).abi;
  t.is(layoutOf(headers, 'sockaddr_un'), 'sockaddr_un 106: sun_family 0+2, sun_path 2+104');
  t.deepEqual(
    ['msghdr', 'timeval', 'sockaddr_in6'].map((tag) => headers.structure(tag).size),
    [28, 8, 32],
  );
});

/** The manual of MVS does not print the structure that `sstat` fills, and the rest stand for macros of the system. */
const UNDECLARED_ON_MVS = ['wait', 'attach', 'submit', 'post', 'ecb', 'GET_ERRNO'];
/** Functions of the C library or of a kernel extension, and what a process does to itself. */
const NO_SYSTEM_CALL =
  /^(gai_|get(addrinfo|nameinfo|host|net|proto|serv|pid|timeofday)|inet_|[hn]to[hn]|perror|strerror|\w*log(mask)?$|LOG_|FD_|sock_|mbuf_|fork|exit|signal|kill|raise|alarm)/;

for (const name of personalityNames()) {
  const headers = headersOf(name);
  const { structures, calls } = headers.declarations;

  test(`each pointer of ${name} says which way and how much it moves`, (t) => {
    const check = (where, declared, siblings) => {
      const type = typeOf(declared);
      if (type === '...') {
        t.true(declared.chosenBy in siblings, where);
        for (const [constant, each] of Object.entries(declared.cases)) check(`${where} ${constant}`, each, siblings);
      } else if (type.endsWith('*')) {
        t.truthy(declared.direction, where);
        if (type.startsWith('const')) t.is(declared.direction, 'in', where);
        if (declared.extent.from) t.true(declared.extent.from in siblings, where);
        const fields = structures[/struct (\w+)/.exec(type)?.[1]]?.fields ?? {};
        if (Object.values(fields).some((field) => field.extent)) t.truthy(declared.payload, where);
        if (declared.extent.unit === 'items' && declared.direction !== 'none')
          headers.measure(type.slice(0, -1).trim());
      } else if (type !== 'void') {
        headers.measure(type);
      }
    };
    for (const [call, { parameters }] of Object.entries(calls)) {
      for (const [parameter, declared] of Object.entries(parameters))
        check(`${call} ${parameter}`, declared, parameters);
    }
    for (const [tag, { fields }] of Object.entries(structures)) {
      for (const { extent } of Object.values(fields)) if (extent) t.true(extent.from in fields, tag);
    }
  });

  test(`each system call of ${name} is declared`, (t) => {
    const own = Object.keys(callsOf(getPersonality(name))).filter((call) => !NO_SYSTEM_CALL.test(call));
    t.deepEqual(
      own.filter((call) => !(call in calls)),
      name === 'mvs' ? UNDECLARED_ON_MVS : [],
    );
  });
}
