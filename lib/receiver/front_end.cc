// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/front_end.h"

#include "sync/whitening.h"

namespace gr::mimo {

void front_end::begin(const sync::burst& found, bool keep_dead)
{
    d_burst = found;
    chains.clear();
    for (int antenna = 0; antenna < d_config.rx; ++antenna) {
        const sync::chain_level& level = found.chains[antenna];
        if (level.signal > 0) {
            chains.push_back(
                {antenna, level.dc, static_cast<float>(1 / std::sqrt(level.signal + level.noise))});
        } else if (keep_dead) {
            chains.push_back({antenna, level.dc});
        }
    }
}

double front_end::balance(span<const sync::chain_level> levels)
{
    const auto noise = [&](const chain& own) {
        return levels[own.antenna].noise + levels[own.antenna].signal / sync::highest_useful_snr;
    };
    double snr = 1e-9;
    for (const chain& own : chains) {
        snr += own.gain > 0 ? levels[own.antenna].signal / noise(own) : 0;
    }
    const double common = d_config.tx * static_cast<double>(chains.size()) / snr;
    for (chain& own : chains) {
        own.gain = own.gain > 0 ? static_cast<float>(std::sqrt(common / noise(own))) : 0;
    }
    return common;
}

void front_end::tune(std::int64_t first, std::size_t count)
{
    d_first = first;
    d_phasors.resize(count);
    const double sign = d_burst.mirrored ? 1 : -1;
    fill_phasors(d_phasors, sign * phase.at(static_cast<double>(first)), sign * phase.rate());
}

void front_end::mix(const sample_buffer& buffer, std::size_t index, span<gr_complex> mixed) const
{
    const auto count = static_cast<std::int64_t>(d_phasors.size());
    const chain& own = chains[index];
    if (d_burst.whitening.empty()) {
        mimo::mix(buffer.read(own.antenna, d_first, count), own.dc, d_phasors, mixed);
    } else {
        raw_scratch<gr_complex> white(count);
        sync::whiten(d_burst.whitening, buffer, own.antenna, d_first, white);
        mimo::mix(white, own.dc, d_phasors, mixed);
    }
    for (std::int64_t n = 0; d_burst.mirrored && n < count; ++n) {
        mixed[n] = std::conj(mixed[n]);
    }
}

small_matrix front_end::whitening() const
{
    if (d_burst.whitening.empty()) {
        return small_matrix::Identity(d_config.rx, d_config.rx);
    }
    const small_matrix matrix = to_matrix(d_burst.whitening, d_config.rx, d_config.rx);
    return d_burst.mirrored ? matrix.conjugate() : matrix;
}

void front_end::report(span<const gr_complex> response,
                       double time,
                       double delay,
                       channel_report& result) const
{
    const std::size_t tx = d_config.tx;
    const std::size_t size = response.size() / (chains.size() * tx);
    result.sample = std::llround(time);
    result.shape = {static_cast<int>(size), d_config.rx, d_config.tx};
    result.shape.erase(result.shape.begin(), result.shape.begin() + (size == 1 ? 1 : 0));
    result.values.assign(size * d_config.rx * tx, {});
    raw_scratch<gr_complex> undo(size); // from the most negative bin
    fill_phasors(undo,
                 phase.at(static_cast<double>(result.sample)) + delay / 2,
                 -delay / static_cast<double>(size));
    for (std::size_t r = 0; r < chains.size(); ++r) {
        const auto gain =
            static_cast<float>(chains[r].gain > 0 ? 1 / (d_config.amplitude * chains[r].gain) : 0);
        for (std::size_t bin = 0; bin < size; ++bin) {
            for (std::size_t t = 0; t < tx; ++t) {
                result.values[(bin * d_config.rx + chains[r].antenna) * tx + t] =
                    response[(bin * chains.size() + r) * tx + t] * undo[bin ^ (size / 2)] * gain;
            }
        }
    }
    if (d_burst.whitening.empty()) {
        return;
    }
    // The whitening is lower triangular, so the antennas follow one from another.
    const small_matrix mixing = whitening();
    for (std::size_t column = 0; column < size * tx; ++column) {
        gr_complex* own = &result.values[column / tx * d_config.rx * tx + column % tx];
        for (int a = 0; a < d_config.rx; ++a) {
            std::complex<double> rest = own[a * tx];
            for (int b = 0; b < a; ++b) {
                rest -= mixing(a, b) * std::complex<double>(own[b * tx]);
            }
            own[a * tx] = static_cast<gr_complex>(rest / mixing(a, a).real());
        }
    }
}

void front_end::describe(grid& values) const
{
    values.rx = static_cast<int>(chains.size());
    values.tx = d_config.tx;
    values.symbols.clear();
    values.mixing.clear();
    const small_matrix mixing = whitening();
    for (const chain& own : chains) {
        for (int antenna = 0; antenna < d_config.rx; ++antenna) {
            values.mixing.emplace_back(d_config.amplitude * own.gain *
                                       mixing(own.antenna, antenna));
        }
    }
}

} // namespace gr::mimo
