// The API reference. What each call's page says of platforms comes from the personalities and their probes.
import { join } from 'node:path';
import { CommentTag, IndexEvent, JSX, ReflectionKind } from 'typedoc';
import { callsOf } from '#dist/core/network/spawn.js';
import { groupBy, listOf } from '#dist/porting/text.js';
import { rootOf, SECTIONS } from './layout.js';
import { readProject } from './typedoc.js';

/** Calls that share one path through the stack, and so share their quirks. */
const FAMILIES = [
  ['send', 'sendto', 'sendmsg', 'write', 'writev'],
  ['recv', 'recvfrom', 'recvmsg', 'read', 'readv'],
  ['accept', 'accept4'],
  ['socket', 'socketpair'],
];

/** These types extend `Process`, and so have members that the platform itself does not. */
const OWN_PROCESSES = { MvsProcess: 'mvs', NetConProcess: 'netcon' };
const PLATFORM_TAGS = ['@documentedErrors', '@platformDifferences'];
/** The search puts a call of every platform before a namesake. */
const BOOST = 4;

/** @returns the faults that it found */
export async function buildReference(site, probed) {
  const { app, project } = await readProject((all) => removeLackedCalls(all, probed));
  app.validate(project);
  for (const method of project.getReflectionsByKind(ReflectionKind.Method)) describeCall(method, probed);
  app.renderer.on(IndexEvent.PREPARE_INDEX, (event) => {
    for (let index = event.searchResults.length - 1; index >= 0; index--) {
      if (isRepeated(event.searchResults[index])) event.removeResult(index);
    }
  });
  app.renderer.hooks.on('content.begin', ({ page }) => siteLinks(page.url));
  await app.generateDocs(project, join(site, 'api'));
  const undocumented = project.getReflectionsByKind(ReflectionKind.Property).filter(needsComment);
  return [
    ...undocumented.map((property) => `${property.getFriendlyFullName()} has no doc comment.`),
    ...(app.logger.hasErrors() || app.logger.hasWarnings() ? ['typedoc found the faults above.'] : []),
  ];
}

const platformOf = ({ parent }, { personalities }) =>
  personalities.find(({ name }) => name === OWN_PROCESSES[parent.name]);

function removeLackedCalls(project, probed) {
  const calls = new Set(probed.personalities.flatMap((personality) => Object.keys(callsOf(personality))));
  for (const method of project.getReflectionsByKind(ReflectionKind.Method)) {
    const own = platformOf(method, probed);
    if (own && calls.has(method.name) && !(method.name in callsOf(own))) project.removeReflection(method);
  }
}

function describeCall(method, probed) {
  const { name, parent, inheritedFrom, signatures } = method;
  if (!/Process|Calls/.test(parent.name)) return;
  if (parent.name === 'Process') method.relevanceBoost = BOOST;
  const own = platformOf(method, probed);
  if (inheritedFrom && !own) return;
  // An inherited method may share its comment with the one that it comes from.
  const comment = signatures[0].comment?.clone();
  const kept = comment?.blockTags.filter(({ tag }) => !PLATFORM_TAGS.includes(tag));
  const tags = platformTags(name, own ? { ...probed, personalities: [own] } : probed);
  if (comment) signatures[0].comment = Object.assign(comment, { blockTags: [...kept, ...tags] });
}

/** Whether the search has a member already, where it is declared. */
function isRepeated({ inheritedFrom, parent }) {
  return inheritedFrom?.reflection !== undefined && Object.hasOwn(OWN_PROCESSES, parent.name);
}

function siteLinks(url) {
  const link = ([target, name]) => JSX.createElement('a', { href: rootOf(`api/${url}`) + target }, name);
  return JSX.createElement('p', { style: 'display: flex; flex-wrap: wrap; gap: 0 1rem' }, ...SECTIONS.map(link));
}

/** Every property does, but the `name` of an error, and a field of a type that is written in place. */
function needsComment(property) {
  const { parent, name, overwrites } = property;
  return !property.hasComment() && !parent.kindOf(ReflectionKind.TypeLiteral) && !(name === 'name' && overwrites);
}

function platformTags(call, { personalities, rows }) {
  const having = personalities.filter((personality) => call in callsOf(personality));
  if (having.length === 0) return [];
  const namesOf = (some) => listOf(some.map(({ name }) => name));
  const lacking = personalities.filter((personality) => !having.includes(personality));
  const quirks = rows
    .filter(({ quirk, calls }) => calls.has(call) || quirk.id.startsWith(`${call}-`))
    .map(({ quirk: { id, summary } }) => `- [${id}](../../quirks.html#${id}): ${summary}`);
  const [head] = FAMILIES.find((family) => family.indexOf(call) > 0) ?? [];
  const differences = [
    lacking.length > 0 && `It exists on ${namesOf(having)} only.\n`,
    head && `Most quirks of \`${head}\` apply to it too.\n`,
    ...quirks,
  ].filter(Boolean);
  const documented = having.filter(({ errors }) => call in errors);
  const errorsOn = ({ errors }) => errors[call].value.toSorted().join(', ');
  const errors = groupBy(documented, errorsOn).map((same) => `- **${namesOf(same)}**: ${errorsOn(same[0])}`);
  const tag = (name, lines) =>
    lines.length > 0 ? [new CommentTag(name, [{ kind: 'text', text: lines.join('\n') }])] : [];
  return [...tag('@documentedErrors', errors), ...tag('@platformDifferences', differences)];
}
