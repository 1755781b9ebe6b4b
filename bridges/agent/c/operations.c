/*
 * The operations of a message, which ";" separates. "|" ends a step, and is repeated in the reply.
 *
 *   hello                  the system, its calls, constants and layouts
 *   begin ALIASES          starts afresh. With 1, ports that the kernel chooses are numbered from 50000
 *   again TIMES            goes back to the last "begin", until that has been passed so often
 *   m, M, o, O SIZE DATA   memory for the next call. A capital fences it, and the changes to an "o" are reported
 *   i FD, r ROUNDS, u UID  the next call opens this descriptor; is repeated while it gives more than 0; is this user's
 *   t, T                   the next call may block: if its descriptor is blocking; in any case
 *   NAME ARGUMENT...       a call, with numbers and "@BLOCK"s. Gives "e ID RESULT CHANGES" or "n ID REFUSAL" when it ends
 *   k ID RESTARTS          interrupts a call
 *   s                      lets the kernel come to rest
 *   z MILLISECONDS         sleeps
 *   w EVENTS               gives "w MILLISECONDS FD:EVENTS...": the time since "begin" or "z", and the changes in poll
 *
 * Calls are numbered from 1 after each "begin". A step also gives "g NUMBER" for each signal that was raised.
 */

enum { PATIENCE_SECONDS = 60, MOST_WORDS = 1 + MOST_ARGUMENTS };

static struct pollfd watched[MOST_FDS];
static short last_events[MOST_FDS];
static struct call *pending;
static long long began;
static long calls_made;

static void empty_folder(void) {
  DIR *folder = opendir(".");
  struct dirent *entry;
  while (folder && (entry = readdir(folder)))
    if (strcmp(entry->d_name, ".") && strcmp(entry->d_name, "..")) unlink(entry->d_name);
  if (folder) closedir(folder);
}

static void say_word(const char *text) {
  for (say(" "); *text; text++) say("%c", *text > ' ' && *text < '{' && *text != ';' && *text != '=' ? *text : '_');
}

static void hello(void) {
  const struct constant *constant;
  const char *call;
  struct utsname system;
  int one = 1, index;
  if (uname(&system) < 0) fail("uname");
  say(";system %d", PROTOCOL);
  say_word(system.sysname);
  say_word(system.release);
  say_word(system.machine);
  say(" %ld %d %ld", sysconf(_SC_NPROCESSORS_ONLN), geteuid() == 0, (long)getpid());
  say(" %d %zu %zu", *(char *)&one, sizeof(long), (size_t)(CMSG_SPACE(1) - CMSG_SPACE(0)));
  for (say(";calls"), index = 0; (call = dispatch(index, NULL)); index++) say(" %.*s", (int)strcspn(call, " "), call);
  for (say(";constants"), constant = constants(); constant->name; constant++) say(" %s:%lld", constant->name, constant->value);
  say_layouts();
}

static void begin(int aliases) {
  size_t at;
  alarm(PATIENCE_SECONDS);
  abandon_calls();
  await_packets();
  empty_folder();
  return_ports(aliases);
  for (at = 0; at < COUNT(raised); at++) raised[at] = 0;
  for (at = 0; at < MOST_FDS; at++) last_events[at] = POLLNVAL;
  own_name_count = 0;
  calls_made = 0;
  began = microseconds(CLOCK_MONOTONIC);
}

static void watch(short events) {
  int fd;
  for (fd = FIRST_FD; fd < fd_limit; fd++) watched[fd].fd = fd, watched[fd].events = events;
  while (poll(watched + FIRST_FD, (nfds_t)(fd_limit - FIRST_FD), 0) < 0)
    if (errno != EINTR) fail("poll");
  say(";w %lld", (microseconds(CLOCK_MONOTONIC) - began) / 1000);
  for (fd = FIRST_FD; fd < fd_limit; fd++)
    if (watched[fd].revents != last_events[fd]) say(" %d:%d", fd, (unsigned short)(last_events[fd] = watched[fd].revents));
}

static int start_named(char **words) {
  struct call *call = pending;
  const char *entry;
  size_t length = strlen(words[0]), at;
  for (call->index = 0; (entry = dispatch(call->index, NULL)); call->index++)
    if (!strncmp(entry, words[0], length) && entry[length] == ' ') break;
  if (!entry || call->into < 0 || call->into > MOST_FDS - 2) return 0;
  call->kinds = entry + length + 1;
  for (at = 0; call->kinds[at]; at++) {
    const char *word = words[at + 1];
    size_t block = *word == '@' ? strtoul(word + 1, NULL, 10) : 0;
    if (*word == '@' && block >= call->block_count) return 0;
    call->arguments[at] = *word == '@' ? (intptr_t)call->blocks[block].bytes : (intptr_t)strtoll(word, NULL, 10);
    /* A number can stand for a null or bad pointer, but not for the agent's own memory. */
    if (*word != '@' && !strchr("dn", call->kinds[at]) && (uintptr_t)call->arguments[at] >= NO_PAGE) return 0;
  }
  if (!strncmp(entry, "socket ", 7)) call->wait = NEVER;
  call->id = ++calls_made;
  pending = NULL;
  start(call);
  return 1;
}

/* Gives 0 for what it does not understand. */
static int operate(char *text) {
  static char none[] = "";
  char *words[MOST_WORDS], letter;
  long number;
  int at;
  for (at = 0; at < MOST_WORDS; at++) {
    words[at] = text ? text : none;
    if (text && (text = strchr(text, ' '))) *text++ = 0;
  }
  if (!pending) pending = memset(resize(NULL, sizeof *pending), 0, sizeof *pending);
  number = strtol(words[1], NULL, 10);
  letter = words[0][0];
  if (!letter) return 1;
  if (!strcmp(words[0], "hello")) hello();
  else if (!strcmp(words[0], "begin")) begin((int)number);
  else if (words[0][1]) return start_named(words);
  else if (strchr("mMoO", letter)) return add_block(pending, (size_t)number, words[2], !!strchr("oO", letter), letter < 'a');
  else if (letter == 'i') pending->into = (int)number;
  else if (letter == 'r') pending->rounds = number;
  else if (letter == 'u') pending->user = (uid_t)number;
  else if (letter == 't' || letter == 'T') pending->wait = letter == 't' ? IF_BLOCKING : ALWAYS;
  else if (letter == 'k') interrupt(number, atoi(words[2]));
  else if (letter == 's') settle();
  else if (letter == 'w') watch((short)number);
  else if (letter == 'z' && number >= 0) {
    alarm(PATIENCE_SECONDS + (unsigned)(number / 1000));
    began = microseconds(CLOCK_MONOTONIC) + 1000LL * number;
    nap(1000LL * number);
  } else return 0;
  return 1;
}

static void end_step(void) {
  size_t at;
  collect();
  for (at = 0; at < COUNT(raised); at++)
    if (raised[at]) raised[at] = 0, say(";g %d", reported_signals[at]);
  say("|");
}

static void obey(const char *text) {
  const char *run = text;
  char *copy = resize(NULL, strlen(text));
  long passes = 0;
  while (*text) {
    size_t length = strcspn(text, ";|");
    memcpy(copy, text, length);
    copy[length] = 0;
    if (!strncmp(copy, "begin ", 6) && run != text) run = text, passes = 0;
    if (!strncmp(copy, "again ", 6)) {
      if (++passes < atol(copy + 6)) {
        text = run;
        continue;
      }
    } else if (!operate(copy)) {
      say(";? %.20s|", copy);
      break;
    }
    text += length;
    if (*text && *text++ == '|') end_step();
  }
  if (pending) free_call(pending);
  pending = NULL;
  free(copy);
}
