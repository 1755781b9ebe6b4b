import { readFileSync } from 'node:fs';
import { Application } from 'typedoc';

/** Reads every entry point that package.json exports. */
export async function readProject() {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const entryPoints = Object.values(exports)
    .filter((path) => path.startsWith('./dist/'))
    .map((path) => path.replace('./dist/', '').replace(/\.js$/, '.ts'));
  const app = await Application.bootstrap({ entryPoints, options: 'typedoc.json' });
  const project = await app.convert();
  if (!project) throw new Error('typedoc could not read the source.');
  return { app, project };
}
