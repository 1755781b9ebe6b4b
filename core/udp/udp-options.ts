import { mechanism } from '../socket/option.js';
import { UdpSocket } from './socket.js';

export const udpOptions = {
  cork: mechanism({
    format: 'flag',
    on: UdpSocket,
    get: (socket) => socket.isCorked,
    set(socket, isOn) {
      socket.isCorked = isOn;
      if (!isOn) socket.uncork();
    },
  }),
  checksum: mechanism({
    format: 'flag',
    on: UdpSocket,
    get: (socket) => socket.sendsChecksums,
    set: (socket, isOn) => void (socket.sendsChecksums = isOn),
  }),
};
