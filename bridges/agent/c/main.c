/*
 * A message is a line, "#SERIAL OPERATIONS*SUM", and so is its reply, "=SERIAL EVENTS*SUM". SUM is the FNV-1a hash of what
 * lies between the first character and the star. A damaged message gets the serial 0, and one that comes twice in a
 * row gets its reply again. The line "#end" ends the agent.
 */

static struct termios terminal;
static int is_terminal;
static char folder[1024];
static volatile pid_t worker;

static unsigned long sum_of(const char *text, size_t length) {
  uint32_t sum = 2166136261u;
  while (length--) sum = (sum ^ (unsigned char)*text++) * 16777619u;
  return sum;
}

static void write_all(const char *text, size_t length) {
  while (length > 0) {
    struct pollfd output = {1, POLLOUT, 0};
    ssize_t count = write(1, text, length);
    if (count >= 0) text += count, length -= (size_t)count;
    else if (errno == EAGAIN) poll(&output, 1, -1);
    else if (errno != EINTR) return;
  }
}

static void answer(char *line) {
  static unsigned long last_serial, last_sum;
  char *star = strrchr(line, '*'), *operations, damaged[32];
  unsigned long serial = strtoul(line, &operations, 10), sum = star ? sum_of(line, (size_t)(star - line)) : 0;
  if (!star || serial == 0 || *operations != ' ' || strtoul(star + 1, NULL, 16) != sum) {
    write_all(damaged, (size_t)snprintf(damaged, sizeof damaged, "\n=0 *%lx\n", sum_of("0 ", 2)));
    return;
  }
  if (serial != last_serial || sum != last_sum) {
    last_serial = serial;
    last_sum = sum;
    *star = 0;
    reply.length = 0;
    say("\n=%lu ", serial);
    alarm(PATIENCE_SECONDS);
    obey(operations + 1);
    alarm(0);
    say("*%lx\n", sum_of(reply.text + 2, reply.length - 2));
  }
  write_all(reply.text, reply.length);
}

static void serve(void) {
  static char chunk[16384];
  struct pollfd input = {0, POLLIN, 0};
  size_t length = 0, room = 0;
  char *line = NULL;
  ssize_t count, at;
  while ((count = read(0, chunk, sizeof chunk)) != 0) {
    if (count < 0 && errno == EAGAIN) poll(&input, 1, -1);
    else if (count < 0 && errno != EINTR) break;
    for (at = 0; at < count; at++) {
      char character = chunk[at];
      /* Control-C and control-D, which a raw terminal passes on. */
      if (is_terminal && length == 0 && (character == 3 || character == 4)) return;
      if (character == '#') length = 0;
      else if (length == 0) continue;
      if (length == room) line = resize(line, room = 2 * room + 4096);
      if (character != '\n' && character != '\r') {
        if (length < MOST_BYTES) line[length++] = character;
        continue;
      }
      line[length] = 0;
      if (!strcmp(line, "#end")) return;
      answer(line + 1);
      length = 0;
    }
  }
}

static void on_signal(int number, void (*handler)(int), int flags) {
  struct sigaction action;
  memset(&action, 0, sizeof action);
  action.sa_handler = handler;
  action.sa_flags = flags;
  sigaction(number, &action, NULL);
}

static void prepare(void) {
  struct sockaddr_in self;
  socklen_t length = sizeof self;
  struct rlimit files;
  sigset_t none;
  size_t at;
  int fd;
  for (at = 0; at < COUNT(reported_signals); at++) on_signal(reported_signals[at], note_signal, SA_RESTART);
  on_signal(INTERRUPT, note_signal, 0);
  on_signal(INTERRUPT_AND_RESTART, note_signal, SA_RESTART);
  on_signal(SIGALRM, SIG_DFL, 0);
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, NULL);
  if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max < MOST_FDS ? files.rlim_max : MOST_FDS;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  for (fd = ECHO_FD; fd < MOST_FDS; fd++) close(fd);
  memset(&self, 0, sizeof self);
  self.sin_family = AF_INET;
  self.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  if (socket(AF_INET, SOCK_DGRAM, 0) != ECHO_FD || bind(ECHO_FD, (struct sockaddr *)&self, length) < 0 ||
      getsockname(ECHO_FD, (struct sockaddr *)&self, &length) < 0 ||
      connect(ECHO_FD, (struct sockaddr *)&self, length) < 0 || fcntl(ECHO_FD, F_SETFL, O_NONBLOCK) < 0)
    fail("it needs a loopback interface that is up, with 127.0.0.1");
}

/* The names are open to every user that a call may be, inside a folder that keeps the machine's users out. */
static void enter_folder(void) {
  const char *place = getenv("TMPDIR");
  snprintf(folder, sizeof folder, "%.900s/polysock-XXXXXX", place && *place == '/' ? place : "/tmp");
  umask(0);
  if (!mkdtemp(folder) || chdir(folder) < 0 || mkdir("names", 0777) < 0 || chdir("names") < 0)
    fail("it needs a temporary folder, in TMPDIR or /tmp");
  umask(022);
}

static void clear_up(void) {
  empty_folder();
  if (chdir(folder) == 0 && rmdir("names") == 0 && chdir("/") == 0) rmdir(folder);
}

static void make_terminal_raw(void) {
  struct termios raw;
  if (!(is_terminal = tcgetattr(0, &terminal) == 0)) return;
  raw = terminal;
  raw.c_lflag &= ~(tcflag_t)(ECHO | ICANON | ISIG | IEXTEN);
  raw.c_cc[VMIN] = 1;
  raw.c_cc[VTIME] = 0;
  tcsetattr(0, TCSANOW, &raw);
}

static void end_worker(int number) {
  (void)number;
  kill(worker, SIGKILL);
}

/* A child does the work, so that this process can clear up however that ends. */
int main(int count, char **words) {
  static const int endings[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM};
  sigset_t all, before;
  int status = 0;
  size_t at;
  if (count != 1) errno = EINVAL, fail("it takes no arguments");
  load_library(words);
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, &before);
  on_signal(SIGCHLD, SIG_DFL, 0);
  enter_folder();
  make_terminal_raw();
  if ((worker = fork()) == 0) {
    prepare();
    serve();
    abandon_calls();
    clear_up();
    _exit(0);
  }
  for (at = 0; worker > 0 && at < COUNT(endings); at++) on_signal(endings[at], end_worker, 0);
  sigprocmask(SIG_SETMASK, &before, NULL);
  while (worker > 0 && waitpid(worker, &status, 0) < 0 && errno == EINTR) continue;
  sigprocmask(SIG_BLOCK, &all, NULL);
  clear_up();
  if (is_terminal) tcsetattr(0, TCSANOW, &terminal);
  if (worker < 0) fail("fork");
  if (WIFSIGNALED(status)) fprintf(stderr, "polysock-agent: ended by signal %d\n", WTERMSIG(status));
  return WIFEXITED(status) ? WEXITSTATUS(status) : 1;
}
