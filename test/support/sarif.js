import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import Ajv from 'ajv-draft-04';
import addFormats from 'ajv-formats';

const schema = createRequire(import.meta.url)('@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json');
const validate = addFormats(new Ajv({ strict: false, unicodeRegExp: false })).compile(schema);

/** The one run in a SARIF file, which must be valid. */
export function sarifRun(t, path) {
  const log = JSON.parse(readFileSync(path, 'utf8'));
  t.true(validate(log), JSON.stringify(validate.errors));
  return log.runs[0];
}
