// The API reference. What each call's page says of platforms comes from the personalities and their probes.
import { join } from 'node:path';
import { CommentTag, JSX, ReflectionKind } from 'typedoc';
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

/** @returns the faults that it found */
export async function buildReference(site, probed) {
  const { app, project } = await readProject();
  app.validate(project);
  for (const method of project.getReflectionsByKind(ReflectionKind.Method)) {
    if (!/Process|Calls/.test(method.parent.name) || method.inheritedFrom) continue;
    method.signatures[0].comment?.blockTags.push(...platformTags(method.name, probed));
  }
  app.renderer.hooks.on('content.begin', ({ page }) => siteLinks(page.url));
  await app.generateDocs(project, join(site, 'api'));
  const undocumented = project.getReflectionsByKind(ReflectionKind.Property).filter(needsComment);
  return [
    ...undocumented.map((property) => `${property.getFriendlyFullName()} has no doc comment.`),
    ...(app.logger.hasErrors() || app.logger.hasWarnings() ? ['typedoc found the faults above.'] : []),
  ];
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
