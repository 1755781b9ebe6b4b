// Lets `npm start` and `npm test` work on a fresh clone, without reinstalling on every run.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const readJson = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : {});
const isInstalled = ([folder, { version, optional }]) =>
  folder === '' || optional || readJson(`${folder}/package.json`).version === version;

if (!Object.entries(readJson('package-lock.json').packages).every(isInstalled)) {
  // The build follows anyway, and no dependency needs its install script.
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', { stdio: 'inherit' });
}
