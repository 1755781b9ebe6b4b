export { andThen as follow } from '../../../personalities/shared/common/and-then.js';
