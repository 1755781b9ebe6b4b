/*
 * Memory, as text: "61" is a byte, "61x100." is a hundred of them, "+8." skips eight, and "@2." is the address of the
 * call's third block.
 */

/* FreeBSD's recvmmsg reads one header even of an empty vector, so a block has some zeros after it. */
enum { SLACK = 128, FENCE = 65536, SHORTEST_RUN = 4 };

/* Ends where its mapping does, so that a false length gives EFAULT. */
static void fence(struct block *block) {
  size_t room = (block->size + FENCE - 1) / FENCE * FENCE;
  unsigned char *base = mmap(NULL, block->mapped = room + FENCE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (base == MAP_FAILED || mprotect(base + room, FENCE, PROT_NONE) < 0) fail("mmap");
  block->bytes = base + room - block->size;
}

static int fill_block(struct call *call, struct block *block, char *text) {
  size_t at = 0;
  while (*text) {
    char digits[3] = {text[0], text[1], 0};
    size_t number = 1;
    if (!text[1]) return 0;
    if (*text == '+' || *text == '@') number = strtoul(text + 1, &text, 10);
    else if (text[2] == 'x') number = strtoul(text + 3, &text, 10);
    else text++;
    if (!*text++) return 0;
    if (digits[0] == '@') {
      if (number >= call->block_count || block->size - at < sizeof(void *)) return 0;
      memcpy(block->bytes + at, &call->blocks[number].bytes, sizeof(void *));
      number = sizeof(void *);
    } else if (number > block->size - at) return 0;
    else if (digits[0] != '+') memset(block->bytes + at, (int)strtol(digits, NULL, 16), number);
    at += number;
  }
  if (block->is_watched && at > 0) block->before = memcpy(resize(NULL, block->size), block->bytes, block->size);
  return 1;
}

static int add_block(struct call *call, size_t size, char *text, int is_watched, int is_fenced) {
  struct block *block;
  if (size > MOST_BYTES) return 0;
  call->blocks = resize(call->blocks, (call->block_count + 1) * sizeof *block);
  block = memset(&call->blocks[call->block_count++], 0, sizeof *block);
  block->size = size;
  block->is_watched = is_watched;
  if (is_fenced) fence(block);
  else if (!(block->bytes = calloc(size + SLACK, 1))) fail("memory");
  return fill_block(call, block, text);
}

static void free_call(struct call *call) {
  while (call->block_count > 0) {
    struct block *block = &call->blocks[--call->block_count];
    if (block->mapped) munmap(block->bytes + block->size + FENCE - block->mapped, block->mapped);
    else free(block->bytes);
    free(block->before);
  }
  free(call->blocks);
  free(call);
}

/* How many bytes there are at an address. None, unless one of the call's blocks starts there. */
static size_t room_at(const struct call *call, const void *address) {
  size_t at;
  for (at = 0; at < call->block_count; at++)
    if (call->blocks[at].bytes == address) return call->blocks[at].size;
  return 0;
}

static size_t next_change(const struct block *block, size_t at) {
  static const unsigned char zeros[256];
  const unsigned char *before = block->before;
  while (at + sizeof zeros <= block->size && !memcmp(block->bytes + at, before ? before + at : zeros, sizeof zeros))
    at += sizeof zeros;
  while (at < block->size && block->bytes[at] == (before ? before[at] : 0)) at++;
  return at;
}

static void say_changes(const struct call *call) {
  size_t index, at, start;
  for (index = 0; index < call->block_count; index++) {
    const struct block *block = &call->blocks[index];
    for (at = 0; block->is_watched && (start = next_change(block, at)) < block->size;) {
      if (at == 0) say(" %zu:", index);
      if (start > at) say("+%zu.", start - at);
      for (at = start; at < block->size && block->bytes[at] == block->bytes[start];) at++;
      if (at - start >= SHORTEST_RUN) say("%02xx%zu.", block->bytes[start], at - start);
      else say("%02x", block->bytes[start]), at = start + 1;
    }
  }
}
