// Runs the self-test, with its serial port on standard input and standard output.
#include <poll.h>
#include <unistd.h>

#include "Vtop.h"
#include "verilated.h"

namespace {

constexpr int DIVISOR = 8;  // Clocks for each bit.
constexpr int BYTE = 10 * DIVISOR;
constexpr int PATIENCE = 4 * BYTE;  // After so long a silence, an idle board waits for the host.

// The next byte from the host, or -1 if there is none within `wait` milliseconds.
int from_host(int wait) {
  pollfd input{0, POLLIN, 0};
  unsigned char byte;
  if (poll(&input, 1, wait) <= 0) return -1;
  if (read(0, &byte, 1) != 1) _exit(0);
  return byte;
}

}  // namespace

int main() {
  VerilatedContext context;
  Vtop board{&context};
  board.divisor = DIVISOR;
  int going = -1, coming = 0, age = -1, quiet = 0;
  for (unsigned long long clock = 0;; clock++) {
    const int phase = clock % BYTE;
    if (phase == 0) going = clock == 0 ? -1 : from_host(quiet > PATIENCE ? -1 : 0);
    board.rst = clock < 4;
    board.rx = going < 0 || ((0x200 | going << 1) >> phase / DIVISOR & 1);
    for (int level : {0, 1}) {
      board.clk = level;
      board.eval();
    }
    quiet = board.running || going >= 0 || age >= 0 ? 0 : quiet + 1;
    if (age >= 0 || (!board.tx && !board.rst)) age++;
    if (age % DIVISOR == DIVISOR / 2) coming = coming >> 1 | board.tx << 9;
    if (age == BYTE - DIVISOR / 2) {
      const unsigned char byte = coming >> 1;
      if (write(1, &byte, 1) != 1) return 0;
      age = -1;
    }
  }
}
