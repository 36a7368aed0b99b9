// SPDX-License-Identifier: GPL-3.0-or-later
// IT++'s sphere, BCJR and LDPC decoders, for ctypes. Each returns the CPU seconds spent in IT++.

#include <itpp/itcomm.h>

#include <algorithm>
#include <ctime>
#include <vector>

namespace {

double seconds_since(std::clock_t start)
{
    return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

} // namespace

//! 16-QAM as a real system of `size` 4-PAM streams. `channel` is stored row by row.
extern "C" double sphere_decode(int size,
                                int vectors,
                                const double* channel,
                                const double* received,
                                double radius,
                                double* decided)
{
    itpp::ND_UPAM modem(size, 4);
    const itpp::mat gains(channel, size, size);
    std::vector<itpp::QLLRvec> llrs(vectors);
    const std::clock_t start = std::clock();
    for (auto& result : llrs) {
        modem.sphere_decoding(itpp::vec(received, size), gains, radius, 1000, 1.5, result);
        received += size;
    }
    const double seconds = seconds_since(start);
    for (const auto& result : llrs) {
        const itpp::vec symbols = modem.modulate_bits(result < 0);
        decided = std::copy_n(symbols._data(), size, decided);
    }
    return seconds;
}

extern "C" double bcjr_decode(int steps, const double* llrs, double* posteriors)
{
    itpp::SISO decoder;
    decoder.set_map_metric("maxlogMAP");
    decoder.set_generators(itpp::ivec("033 023"), 5);
    const itpp::vec coded(llrs, 2 * steps);
    const itpp::vec priors = itpp::zeros(steps);
    itpp::vec extrinsic;
    itpp::vec data;
    const std::clock_t start = std::clock();
    decoder.nsc(extrinsic, data, coded, priors, true);
    const double seconds = seconds_since(start);
    std::copy_n(data._data(), steps, posteriors);
    return seconds;
}

//! Runs belief propagation on one word, whose LLRs it replaces. `ones` is [one, (row, column)].
extern "C" double ldpc_decode(int count, const int* ones, int iterations, int length, double* llrs)
{
    int rows = 0;
    for (int one = 0; one < count; ++one) {
        rows = std::max(rows, ones[2 * one] + 1);
    }
    itpp::LDPC_Parity checks(rows, length);
    for (int one = 0; one < count; ++one) {
        checks.set(ones[2 * one], ones[2 * one + 1], 1);
    }
    itpp::LDPC_Code code(&checks, nullptr, false);
    code.set_exit_conditions(iterations, false, false);
    const itpp::QLLRvec input = code.get_llrcalc().to_qllr(-itpp::vec(llrs, length));
    itpp::QLLRvec output;
    constexpr int repeats = 10;
    const std::clock_t start = std::clock();
    for (int repeat = 0; repeat < repeats; ++repeat) {
        code.bp_decode(input, output);
    }
    const double seconds = seconds_since(start) / repeats;
    for (int n = 0; n < length; ++n) {
        llrs[n] = -output[n];
    }
    return seconds;
}
