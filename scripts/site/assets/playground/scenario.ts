import type { Scenario } from 'polysock';

export default async function ({ os, peer, network }: Scenario) {
  const { AF_INET, SOCK_STREAM, FIONBIO } = os.constants;
  const listener = os.socket(AF_INET, SOCK_STREAM, 0);
  os.bind(listener, { address: '0.0.0.0', port: 80 });
  os.listen(listener, 5);
  os.ioctl(listener, FIONBIO, 1);

  // A client connects, and takes 50 ms to send its request.
  const client = peer.socket(peer.constants.AF_INET, peer.constants.SOCK_STREAM, 0);
  await peer.connect(client, { address: os.host.address, port: 80 });
  void network.sleep(50).then(() => peer.send(client, 'GET /'));

  // Does recv wait for it?
  const { fd } = await os.accept(listener);
  const request = new Uint8Array(512);
  const count = await os.recv(fd, request);
  return new TextDecoder().decode(request.subarray(0, count));
}
