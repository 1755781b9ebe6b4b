import { readFileSync } from 'node:fs';
import {
  Application,
  CommentTag,
  Converter,
  DeclarationReflection,
  LiteralType,
  ReflectionKind,
  ReflectionType,
  UnionType,
} from 'typedoc';

/** The headings of the main entry point's exports, by the file that declares each. The first that fits wins. */
const CATEGORIES = [
  [/^core\/base\/errors/, 'Errors'],
  [/^core\/(abi\/values|network\/(process|scenario))/, 'Processes and calls'],
  [/^(core\/(abi|base|kernel|personality|quirks)\/|personalities\/registry)/, 'Personalities'],
  [/^personalities\/\w+\//, 'What each platform adds'],
  [/^/, 'Networks and hosts'],
];

/**
 * Reads every entry point that package.json exports.
 * @param prune may remove members, before the lists of them are made
 */
export async function readProject(prune) {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const entryPoints = Object.values(exports)
    .filter((path) => path.startsWith('./dist/'))
    .map((path) => path.replace('./dist/', '').replace(/\.js$/, '.ts'));
  const app = await Application.bootstrap({ entryPoints, options: 'typedoc.json' });
  app.converter.on(Converter.EVENT_CREATE_DECLARATION, (context, reflection) => {
    if (reflection.kindOf(ReflectionKind.TypeAlias)) app.converter.deferConversion(() => spellOut(context, reflection));
  });
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, ({ project }) => categorise(project), -1);
  if (prune) app.converter.on(Converter.EVENT_RESOLVE_BEGIN, ({ project }) => prune(project));
  // Hosts and scenarios refer to the core's class, of which the exported Network is the only subclass.
  app.converter.addUnknownSymbolResolver((_reference, _owner, _part, symbol) =>
    symbol?.qualifiedName === 'Network' ? '../classes/polysock.Network.html' : undefined,
  );
  const project = await app.convert();
  if (!project) throw new Error('typedoc could not read the source.');
  return { app, project };
}

function categorise(project) {
  for (const reflection of project.getChildByName(['polysock']).children) {
    const { packagePath } = project.getSymbolIdFromReflection(reflection);
    const [, text] = CATEGORIES.find(([pattern]) => pattern.test(packagePath));
    (reflection.comment ?? reflection.signatures?.[0].comment)?.blockTags.push(
      new CommentTag('@category', [{ kind: 'text', text }]),
    );
  }
}

/** A type that is computed from a private table would tell a reader nothing, so what it comes to is shown instead. */
function spellOut(context, alias) {
  if (alias.typeParameters) return;
  const { checker, converter, project } = context;
  const symbol = context.getSymbolFromReflection(alias);
  const type = checker.getDeclaredTypeOfSymbol(symbol);
  const written = symbol.declarations[0].type.getText();
  if (type.isUnion() && type.types.every((member) => member.isStringLiteral())) {
    const names = type.types.map(({ value }) => value);
    if (/\b(key|type)of\b/.test(written)) alias.type = new UnionType(names.sort().map((name) => new LiteralType(name)));
  } else if (/^(Readonly<)?(Record<|\{ \[\w+ in )/.test(written) && type.getProperties().length > 0) {
    const literal = new DeclarationReflection('__type', ReflectionKind.TypeLiteral, alias);
    project.registerReflection(literal);
    for (const member of type.getProperties()) {
      const property = new DeclarationReflection(member.name, ReflectionKind.Property, literal);
      property.type = converter.convertType(context, checker.getTypeOfSymbol(member));
      project.registerReflection(property);
      literal.addChild(property);
    }
    alias.type = new ReflectionType(literal);
  }
}
