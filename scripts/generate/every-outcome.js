// A scenario for each way to end, so that `compare --json` prints every field that it has.
const open = (os) => os.socket(os.constants.AF_INET, os.constants.SOCK_STREAM, 0);

export const differs = ({ os }) => os.getsockopt(open(os), os.constants.SOL_SOCKET, os.constants.SO_RCVBUF);
export const fails = ({ os }) => os.accept(open(os));
export const throws = () => Promise.reject(new Error('of its own'));
export const waits = ({ os }) => os.select([]);
export const lacks = ({ os }) => os.constants.SO_NOSIGPIPE;
