// Runs the self-test, with its serial port on standard input and standard output.
#include <poll.h>
#include <unistd.h>

#include "Vtop.h"
#include "verilated.h"

namespace {

constexpr int BIT_CLOCKS = 8;
constexpr int BYTE_CLOCKS = 10 * BIT_CLOCKS;  // With the start bit and the stop bit.
constexpr int STOP_BIT = 9;
constexpr int RESET_CLOCKS = 4;
constexpr int PATIENCE = 4 * BYTE_CLOCKS;  // After so long a silence, wait for the host.
constexpr int NO_BYTE = -1;

// Returns the host's next byte. If there is none, it either waits for one or returns NO_BYTE.
int from_host(bool wait) {
  pollfd input{STDIN_FILENO, POLLIN, 0};
  const int milliseconds = wait ? -1 : 0;
  if (poll(&input, 1, milliseconds) <= 0) return NO_BYTE;
  unsigned char byte;
  if (read(STDIN_FILENO, &byte, 1) != 1) _exit(0);  // The host has gone.
  return byte;
}

// Returns the level of the line, `phase` clocks after the start of a byte.
bool line_level(int byte, int phase) {
  if (byte == NO_BYTE) return true;
  const int line_bits = (1 << STOP_BIT) | (byte << 1);
  return (line_bits >> (phase / BIT_CLOCKS)) & 1;
}

// Samples the board's line in the middle of each bit, and passes each byte on to the host.
class Listener {
 public:
  bool busy() const { return phase_ != IDLE; }

  void clock(bool line) {
    if (!busy() && line) return;
    phase_++;
    if (phase_ % BIT_CLOCKS == BIT_CLOCKS / 2) line_bits_ = (line_bits_ >> 1) | (line << STOP_BIT);
    if (phase_ == BYTE_CLOCKS - BIT_CLOCKS / 2) {
      const unsigned char byte = line_bits_ >> 1;
      if (write(STDOUT_FILENO, &byte, 1) != 1) _exit(0);  // The host has gone.
      phase_ = IDLE;
    }
  }

 private:
  static constexpr int IDLE = -1;
  int phase_ = IDLE;  // The clocks since the start bit began.
  int line_bits_ = 0;
};

}  // namespace

int main() {
  VerilatedContext context;
  Vtop board{&context};
  board.divisor = BIT_CLOCKS;

  Listener listener;
  int byte_to_board = NO_BYTE;
  int quiet_clocks = 0;
  for (unsigned long long clock = 0;; clock++) {
    // The first byte's time is left idle, as the reset falls in it.
    const int phase = clock % BYTE_CLOCKS;
    if (phase == 0 && clock > 0) byte_to_board = from_host(quiet_clocks > PATIENCE);

    board.rst = clock < RESET_CLOCKS;
    board.rx = line_level(byte_to_board, phase);
    for (int level : {0, 1}) {
      board.clk = level;
      board.eval();
    }

    const bool busy = board.running || byte_to_board != NO_BYTE || listener.busy();
    quiet_clocks = busy ? 0 : quiet_clocks + 1;
    if (!board.rst) listener.clock(board.tx);
  }
}
