/* Waits for a datagram that never comes. */
#include <sys/socket.h>

int main(void) {
  char byte;
  return recv(socket(AF_INET, SOCK_DGRAM, 0), &byte, 1, 0);
}
