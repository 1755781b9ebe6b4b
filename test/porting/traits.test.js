// Which respects count as traits, and what borrowing one does.
import test from 'ava';
import { definePersonality, getPersonality, personalityNames } from 'polysock';
import { borrow, differingTraits } from '#dist/porting/traits.js';

const linux = getPersonality('linux-6');
const changed = (changes) => definePersonality({ name: 'changed', extends: linux, ...changes });
const named = (traits) => traits.map(({ kind, name }) => `${kind} ${name}`).sort();

function rebound(name, terms) {
  const { value, evidence } = linux.options[name];
  return { value: { ...value, ...terms }, evidence };
}

test('every term of a binding counts, and its evidence does not', (t) => {
  const options = {
    IP_TTL: rebound('IP_TTL', { refusal: 'EPERM' }),
    IP_TOS: rebound('IP_TOS', { settableOn: () => false }),
    TCP_MAXSEG: rebound('TCP_MAXSEG', { range: linux.options.TCP_MAXSEG.value.range?.slice() }),
  };
  t.deepEqual(named(differingTraits(linux, changed({ options }))), ['option IP_TOS', 'option IP_TTL']);
});

test('a name stands for whatever is bound to its number', (t) => {
  const abi = { constants: { IP_HOPS: linux.abi.numbers.IP_TTL } };
  const [plain, aliased] = [{}, { IP_TTL: null, IP_HOPS: linux.options.IP_TTL }].map((options) =>
    changed({ abi, options }),
  );
  t.deepEqual(differingTraits(plain, aliased), []);

  const without = changed({ abi, options: { IP_TTL: null } });
  const taken = borrow(aliased, without, [{ kind: 'option', name: 'IP_HOPS' }]);
  t.false(taken.index.options.get('IPPROTO_IP').has(linux.abi.numbers.IP_TTL));
});

test('borrowing leaves both personalities as they were', (t) => {
  const [base, donor] = ['freebsd', 'mvs'].map(getPersonality);
  const traits = differingTraits(base, donor);
  t.is(borrow(base, donor, traits).name, 'freebsd');
  t.deepEqual(differingTraits(base, donor), traits);
});

for (const base of personalityNames().map(getPersonality)) {
  test(`${base.name} with all the traits of another differs from it in none that it could take`, (t) => {
    for (const donor of personalityNames().map(getPersonality)) {
      // One number cannot have two bindings, so of two names that share one, only the later is the donor's.
      const { numbers } = base.abi;
      const traits = differingTraits(base, donor);
      const isShadowed = ({ kind, name }) =>
        name in numbers &&
        Object.keys(donor[`${kind}s`]).some((other) => other !== name && numbers[other] === numbers[name]);
      const left = differingTraits(borrow(base, donor, traits), donor).filter((trait) => !isShadowed(trait));
      t.deepEqual(named(left), [], donor.name);
    }
  });
}
