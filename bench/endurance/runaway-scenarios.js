// Scenarios that never end by themselves.

export async function neverStopsSending({ os, peer }) {
  const address = { address: peer.host.address, port: 2000 };
  const [fd, listener] = [os, peer].map((end) => end.socket(end.constants.AF_INET, end.constants.SOCK_STREAM, 0));
  peer.bind(listener, address);
  peer.listen(listener, 1);
  await os.connect(fd, address);
  const far = (await peer.accept(listener)).fd;
  const data = new Uint8Array(16_384);
  for (;;) await Promise.all([os.send(fd, data), peer.recv(far, data, peer.constants.MSG_WAITALL)]);
}

export async function pollsForEver({ os }) {
  const fd = os.socket(os.constants.AF_INET, os.constants.SOCK_DGRAM, 0);
  while ((await os.poll([{ fd, events: os.constants.POLLIN }], 0)) === 0);
}

export function spins() {
  for (;;);
}
