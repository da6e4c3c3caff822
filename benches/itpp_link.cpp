// Alamouti's code with QPSK over block Rayleigh fading, in IT++. Prints the BER at 10 dB.
// Usage: itpp_link FRAMES
#include <cstdlib>
#include <iostream>

#include <itpp/itcomm.h>

int main(int argc, char** argv) {
  using namespace itpp;
  const int frames = argc > 1 ? std::atoi(argv[1]) : 1000;
  const int symbols = 130;
  const double snr = 10.0;
  QPSK qpsk;
  AWGN_Channel noise(2.0 / snr);
  BERC counter;
  cvec faded(symbols), combined(symbols);
  RNG_reset(1);
  for (int frame = 0; frame < frames; ++frame) {
    const bvec bits = randb(2 * symbols);
    const cvec x = qpsk.modulate_bits(bits);
    const cvec h = randn_c(2);
    for (int t = 0; t < symbols; t += 2) {
      faded(t) = h(0) * x(t) + h(1) * x(t + 1);
      faded(t + 1) = h(1) * conj(x(t)) - h(0) * conj(x(t + 1));
    }
    const cvec y = noise(faded);
    for (int t = 0; t < symbols; t += 2) {
      combined(t) = conj(h(0)) * y(t) + h(1) * conj(y(t + 1));
      combined(t + 1) = conj(h(1)) * y(t) - h(0) * conj(y(t + 1));
    }
    counter.count(bits, qpsk.demodulate_bits(combined));
  }
  std::cout << counter.get_errorrate() << '\n';
}
