import type { Abi } from '../../../core/abi/abi.js';
import { UsageError } from '../../../core/base/errors.js';
import { fail, INVALID, type Outcome } from '../../../core/base/step.js';
import type { AddressFamily } from '../../../core/kernel/parts.js';
import { type ForeignName, foreignName } from '../../../core/process/marshal/address.js';
import { FAMILY_SIZE, type SocketName } from '../../../core/socket/name.js';
import { viewOf } from '../../../core/wire/fields.js';
import type { DatagramFamily } from './api.js';

/** The `sockaddr` of a user's family: the platform's family field, then the user's bytes. */
export class FamilyNames implements AddressFamily {
  readonly family: string;

  constructor(private readonly definition: DatagramFamily) {
    this.family = definition.family;
  }

  encode(address: object, abi: Abi): Uint8Array | undefined {
    const { addressSize } = this.definition;
    const body = this.definition.encode(address);
    if (body === undefined) return undefined;
    if (!(body instanceof Uint8Array) || body.length !== addressSize) {
      throw new UsageError(`The encode function of ${this.family} must give ${addressSize} bytes, or undefined.`);
    }
    const bytes = new Uint8Array(FAMILY_SIZE + addressSize);
    if (abi.layout.sockaddrHasLength) bytes.set([bytes.length, abi.numbers[this.family]]);
    else viewOf(bytes).setUint16(0, abi.numbers[this.family], abi.littleEndian);
    bytes.set(body, FAMILY_SIZE);
    return bytes;
  }

  decode(bytes: Uint8Array): object {
    return this.definition.decode(bytes.slice(FAMILY_SIZE));
  }

  /** The name for an address that the protocol gave. */
  nameOf(address: object, abi: Abi): ForeignName {
    const bytes = this.encode(address, abi);
    if (!bytes) throw new UsageError(`The protocol of ${this.family} gave an address that its encode does not take.`);
    return foreignName(this.family, bytes);
  }

  /** The address in a name that the program gave. */
  addressIn(name: SocketName): Outcome<object> {
    if (name.family !== this.family) return fail('EAFNOSUPPORT');
    const isWhole = name.length === FAMILY_SIZE + this.definition.addressSize;
    return isWhole ? this.decode((name as ForeignName).bytes) : INVALID;
  }
}
