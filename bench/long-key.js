// A scenario whose result differs between platforms, under a key of KEY_LENGTH characters.
export default function ({ os }) {
  const { AF_INET, SOCK_STREAM, SOL_SOCKET, SO_SNDBUF } = os.constants;
  const key = 'k'.repeat(Number(process.env.KEY_LENGTH));
  return { [key]: os.getsockopt(os.socket(AF_INET, SOCK_STREAM, 0), SOL_SOCKET, SO_SNDBUF) };
}
