import { Failure } from '../base/step.js';
import { decide, refusal } from '../quirks/table.js';
import type { ControlBinding } from '../socket/control.js';
import { viewOf } from '../wire/fields.js';
import { isUnix } from './layer.js';
import { passRights, rightsLimit } from './rights.quirks.js';

const DESCRIPTOR_SIZE = 4;

/** SCM_RIGHTS. The files gain their references only when the data that carries them is queued. */
export const rightsControl: ControlBinding = {
  level: 'SOL_SOCKET',
  apply(request, data, socket) {
    const { kernel } = socket;
    if (!isUnix(socket)) return undefined;
    const count = Math.floor(data.length / DESCRIPTOR_SIZE);
    const repeated = request.rights && refusal(kernel, passRights.twice);
    if (repeated) return repeated;
    if (count + (request.rights?.length ?? 0) > kernel.limits.rights) return decide(kernel, rightsLimit);
    for (let index = 0; index < count; index++) {
      const file = request.task.descriptors.file(
        viewOf(data).getInt32(index * DESCRIPTOR_SIZE, kernel.abi.littleEndian),
      );
      if (file instanceof Failure) return file;
      if (!file.canBePassed) return decide(kernel, passRights.unpassable);
      (request.rights ??= []).push(file);
    }
    return undefined;
  },
};
